import { createHash } from "node:crypto";
import { join } from "node:path";
import { isJsonObject } from "../../bundle/json.js";
import { currentPlatform } from "../../bundle/platform.js";
import type { BundleSpec } from "../../bundle/spec.js";
import { normalizeVersion } from "../../bundle/versions/version.js";
import type { Resolution } from "../../resolver/result/resolution.js";
import type { BundleLookup, Layer } from "../../storage/lookup.js";
import { DiskMetadataCache } from "../../storage/server/metadata-cache.js";

export interface LoadRequest {
  readonly specs: readonly BundleSpec[];
  /** All else that decides the graph and its layout, as JSON. */
  readonly settings: unknown;
}

/** For so long, a server's new release deep in the graph may go unnoticed by a program that is starting. */
const TRUSTED_FOR_MS = 5 * 60_000;

/** A process that loads the same again is looking for something new. */
const askedBefore = new Set<string>();

/**
 * Spares a program that starts often from resolving the same plugins each time. What a request came to is reused while
 * this machine's storages hold the same for all its names, and the servers the same for the names asked for.
 */
export class RememberedLoad {
  readonly #cache: DiskMetadataCache;
  readonly #key: string;

  constructor(
    private readonly request: LoadRequest,
    private readonly lookup: BundleLookup,
    home: string,
  ) {
    const specs = request.specs.map(({ name, range }) => [name, range.text]);
    const parts = [home, lookup.getLookupKey(), specs, request.settings, currentPlatform()];
    this.#cache = new DiskMetadataCache(join(home, "cache", "loads"));
    this.#key = DiskMetadataCache.keyOf(JSON.stringify(parts));
  }

  /** The identifier of the loader that it came to, if that still holds. */
  async recall(): Promise<string | undefined> {
    if (askedBefore.has(this.#key)) return undefined;
    askedBefore.add(this.#key);
    const memo: unknown = JSON.parse(this.#cache.read(this.#key)?.body?.toString() ?? "null");
    if (!isJsonObject(memo)) return undefined;
    const { identifier, names, state, at } = memo;
    if (typeof identifier !== "string" || typeof at !== "number" || !Array.isArray(names)) return undefined;
    const isFresh = Math.abs(Date.now() - at) < TRUSTED_FOR_MS;
    return isFresh && state === (await this.#stateOf(names.map(String))) ? identifier : undefined;
  }

  async remember(identifier: string, { nodes, omitted }: Resolution): Promise<void> {
    const stored = [...nodes.values()].filter(({ integrity }) => integrity !== undefined);
    const names = [...new Set([...stored.map(({ id }) => id.packageName), ...omitted.map(({ name }) => name)])];
    const memo = { identifier, names, state: await this.#stateOf(names), at: Date.now() };
    this.#cache.write(this.#key, { asked: "", url: "", etag: undefined, body: Buffer.from(JSON.stringify(memo)) });
  }

  async #stateOf(names: readonly string[]): Promise<string> {
    // A params storage is part of the lookup's key, and an exact version on a server never changes.
    const locals = this.lookup.layers.filter(({ settings }) => settings.type === "local");
    const open = this.request.specs.filter(({ name, range }) => names.includes(name) && !normalizeVersion(range.text));
    const states = await Promise.all([
      ...locals.flatMap((local) => names.map((name) => localStateOf(local, name))),
      ...open.map(({ name }) => this.lookup.find(name).then((found) => [found?.listed.versions, found?.listed.tags])),
    ]);
    return createHash("sha256").update(JSON.stringify(states)).digest("hex");
  }
}

/** A local version can be replaced, so its hash counts too. */
async function localStateOf({ storage }: Layer, name: string): Promise<unknown> {
  const listed = await storage.list(name);
  return listed && [listed.tags, listed.versions.map((version) => listed.bundle(version).integrity).sort()];
}
