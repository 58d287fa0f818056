import { createHash } from "node:crypto";
import { join } from "node:path";
import { isJsonObject } from "../../bundle/json.js";
import { currentPlatform } from "../../bundle/platform.js";
import type { BundleSpec } from "../../bundle/spec.js";
import { normalizeVersion } from "../../bundle/versions/version.js";
import type { Resolution } from "../../resolver/model/resolution.js";
import type { BundleLookup, Layer } from "../../storage/lookup.js";
import { DiskMetadataCache } from "../../storage/server/metadata-cache.js";

interface LoadRequest {
  readonly specs: readonly BundleSpec[];
  /** All else that decides the graph and its layout, as JSON. */
  readonly settings: unknown;
}

interface LoadEntry {
  readonly identifier: string;
  readonly names: readonly string[];
  /** Hashes of what the storages had, with the servers and without. */
  readonly state: unknown;
  readonly localState: unknown;
  readonly at: number;
}

/** For this long, a program that starts may miss a server's new release of an indirect dependency. */
const MAX_AGE_MS = 5 * 60_000;

/** A process that repeats a request wants to see what is new, so the cache serves each key only once per process. */
const readBefore = new Set<string>();

/**
 * The cached result of one load, which spares a program that starts often from resolving the same plugins each time. It
 * is valid while local storages are unchanged for every name in the graph, and servers for the names in the specs.
 */
export class CachedLoad {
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

  /** The identifier of the cached loader, if the entry is still valid. */
  async read(): Promise<string | undefined> {
    if (!this.#isShared || readBefore.has(this.#key)) return undefined;
    readBefore.add(this.#key);
    const entry = this.#entry();
    if (!entry || Math.abs(Date.now() - entry.at) >= MAX_AGE_MS) return undefined;
    return entry.state === (await this.#stateOf(entry.names)) ? entry.identifier : undefined;
  }

  /** For an outage: the identifier of the last such load, however old, unless a local storage has changed since. */
  async readLast(): Promise<string | undefined> {
    const entry = this.#isShared ? this.#entry() : undefined;
    return entry && entry.localState === (await this.#stateOf(entry.names, [])) ? entry.identifier : undefined;
  }

  async write(identifier: string, { nodes, omitted }: Resolution): Promise<void> {
    if (!this.#isShared) return;
    const stored = [...nodes.values()].filter(({ integrity }) => integrity !== undefined);
    const names = [...new Set([...stored.map(({ id }) => id.packageName), ...omitted.map(({ name }) => name)])];
    const [state, localState] = await Promise.all([this.#stateOf(names), this.#stateOf(names, [])]);
    const entry: LoadEntry = { identifier, names, state, localState, at: Date.now() };
    this.#cache.write(this.#key, { asked: "", url: "", etag: undefined, body: Buffer.from(JSON.stringify(entry)) });
  }

  #entry(): LoadEntry | undefined {
    const entry: unknown = JSON.parse(this.#cache.read(this.#key)?.body?.toString() ?? "null");
    if (!isJsonObject(entry)) return undefined;
    const { identifier, names, state, localState, at } = entry;
    if (typeof identifier !== "string" || typeof at !== "number" || !Array.isArray(names)) return undefined;
    return { identifier, names: names.map(String), state, localState, at };
  }

  /** No other process has the key of a lookup with a storage of the caller's own. */
  get #isShared(): boolean {
    return this.lookup.layers.every(({ settings }) => settings.type !== "own");
  }

  async #stateOf(names: readonly string[], specs = this.request.specs): Promise<string> {
    // A params storage is part of the lookup's key, and an exact version on a server never changes.
    const locals = this.lookup.layers.filter(({ settings }) => settings.type === "local");
    const unpinned = specs.filter(({ name, range }) => names.includes(name) && !normalizeVersion(range.text));
    const states = await Promise.all([
      ...locals.flatMap((local) => names.map((name) => localStateOf(local, name))),
      ...unpinned.map(({ name }) =>
        this.lookup.find(name).then((found) => [found?.listed.versions, found?.listed.tags]),
      ),
    ]);
    return createHash("sha256").update(JSON.stringify(states)).digest("hex");
  }
}

/** A local version can be replaced, so its hash counts too. */
async function localStateOf({ storage }: Layer, name: string): Promise<unknown> {
  const listed = await storage.list(name);
  if (!listed) return undefined;
  const hashes = await Promise.all(listed.versions.map(async (version) => (await listed.bundle(version)).integrity));
  return [listed.tags, hashes.sort()];
}
