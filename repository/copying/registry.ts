// Any npm registry, as the source of a copy.
import { join } from "node:path";
import { codeOf, RookeryError } from "../../bundle/errors.js";
import { isPackageName } from "../../bundle/identifier.js";
import { Integrity } from "../../bundle/integrity.js";
import { isJsonObject, type JsonObject, ownField } from "../../bundle/json.js";
import type { Manifest } from "../../bundle/manifest.js";
import { ABBREVIATED_METADATA, COMPACT_METADATA, FULL_METADATA } from "../../bundle/media-types.js";
import type { Configuration } from "../../configuration/configuration.js";
import { registryFor, type ServerSettings } from "../../configuration/storage-settings.js";
import { displayUrl, httpUrl, metadataPath } from "../../http/address.js";
import { HttpClient } from "../../http/client.js";
import { authorizationFor } from "../../http/credentials.js";
import { Outage } from "../../http/outage.js";
import { parseJsonReply, type Reply } from "../../http/reply.js";
import type { Registry } from "../../http/settings.js";
import { readOk } from "../../http/status.js";
import { DiskMetadataCache } from "../../storage/server/metadata-cache.js";
import { searchForNames } from "../../storage/server/names.js";
import { type Packument, readPackument } from "../../storage/server/packument.js";
import { RegistryClient } from "../../storage/server/registry-client.js";
import { SignatureChecker } from "../../storage/server/signatures.js";
import type { CopyOutcome } from "./outcome.js";
import { type Audience, type CopySource, type HeldName, type HeldVersion, idOf } from "./place.js";
import { compareHashes } from "./tarballs.js";

/** How registries say that they lack a route, or keep it from this caller. */
const REFUSALS = [400, 401, 403, 404, 405, 410, 501];
const MAX_JSON_BYTES = 8 * 1024 * 1024;

/** It asks the registry itself, and never a mirror or the cache, which may lag behind. */
export class RegistryPlace implements CopySource {
  readonly label: string;
  protected readonly http: HttpClient;
  /** The variable that gives this side its token. */
  protected readonly tokenVariable: string = "ROOKERY_FROM_TOKEN";
  readonly #cache: DiskMetadataCache;
  readonly #signatures = new Map<Registry, SignatureChecker>();

  constructor(
    protected readonly server: ServerSettings,
    private readonly configuration: Configuration,
    protected readonly outcome: CopyOutcome,
  ) {
    this.label = displayUrl(server.url);
    this.http = new HttpClient(server);
    this.#cache = new DiskMetadataCache(join(configuration.home, "cache", "metadata"));
  }

  async names(scope: string | undefined): Promise<string[]> {
    if (scope === undefined) {
      throw new RookeryError("INVALID_REQUEST", `Say what to copy from ${this.label}`, {
        hint: "Name bundles or scopes, or give --lock FILE. Only a folder is copied whole.",
      });
    }
    const registry = registryFor(this.server, scope);
    if (this.#passesOverToken(registry)) {
      this.outcome.warnings.add(
        `Only what is public in ${scope} is copied, since the source's token is ${this.tokenVariable} and not ROOKERY_TOKEN`,
      );
    }
    const listed = await this.getJson(registry, `-/org/${scope.slice(1)}/package`, REFUSALS);
    const names = listed ? Object.keys(listed) : await this.#search(registry, scope);
    return names.filter((name) => name.startsWith(`${scope}/`) && isPackageName(name));
  }

  async read(name: string): Promise<HeldName | undefined> {
    const registry = registryFor(this.server, name);
    const url = new URL(metadataPath(name), registry.url);
    const request = { url, registry, headers: { accept: FULL_METADATA, "cache-control": "no-cache" } };
    const reading = this.http.request(request, async (reply) => {
      if (reply.status === 404) return reply.discard().then(() => undefined);
      const packument = await this.#packumentIn(reply, name);
      const [first] = packument?.versions ?? [];
      if (!packument || first === undefined) return undefined;
      const base = reply.url;
      return {
        versions: packument.versions,
        tags: new Map(Object.entries(packument.tags)),
        // A Rookery server names the owners of what is published there, and of nothing else.
        isUpstreams: packument.fullManifest(first).maintainers === undefined,
        ...(reply.header("rookery-api") !== undefined && { withheld: () => this.#withheldOf(name) }),
        describe: (version: string) => describe(packument, version, base),
        audience: () => this.#audienceOf(name, packument),
      };
    });
    return this.withTokenHint(reading);
  }

  async open(held: HeldVersion): Promise<AsyncIterable<Uint8Array>> {
    const { name, version, address } = held;
    if (!address) throw new Outage(this.server.url, `it gives no HTTP address for the tarball of ${idOf(held)}`);
    return this.withTokenHint(this.#clientOf(registryFor(this.server, name)).tarball(name, version, address));
  }

  provenance({ name, version }: HeldVersion): Promise<JsonObject | undefined> {
    const path = `-/npm/v1/attestations/${name.replace("/", "%2f")}@${version}`;
    return this.getJson(registryFor(this.server, name), path, [404, 405, 501]);
  }

  async close(): Promise<void> {
    await this.http.close();
    this.#cache.flush();
  }

  /** Undefined for one of `absentStatuses`. A Rookery server has every route, so its refusal is always an error. */
  protected getJson(
    registry: Registry,
    path: string,
    absentStatuses: readonly number[],
  ): Promise<JsonObject | undefined> {
    const request = { url: new URL(path, registry.url), registry, headers: { accept: FULL_METADATA } };
    const reading = this.http.request(request, async (reply) => {
      const isRefusal = reply.header("rookery-api") !== undefined && reply.status !== 404;
      if (absentStatuses.includes(reply.status) && !isRefusal) return reply.discard().then(() => undefined);
      const json = parseJsonReply(await readOk(reply, MAX_JSON_BYTES), reply.url);
      if (isJsonObject(json)) return json;
      throw new Outage(reply.url, "its reply is no JSON object");
    });
    return this.withTokenHint(reading);
  }

  /** The usual hint speaks of `ROOKERY_TOKEN`, which cannot say which side it is for. */
  protected withTokenHint<Result>(request: Promise<Result>): Promise<Result> {
    return request.catch((cause: unknown) => {
      if (!(cause instanceof RookeryError) || cause.code !== "ACCESS_DENIED") throw cause;
      const hint = this.#passesOverToken(this.server)
        ? `ROOKERY_TOKEN was not sent, as it could be the other side's. Put this side's token in ${this.tokenVariable}.`
        : `This side's token is ${this.tokenVariable}, or the one that \`rookery login --server ${this.label}\` keeps.`;
      throw new RookeryError(cause.code, cause.message, { hint, cause });
    });
  }

  /** Whether the user has set `ROOKERY_TOKEN`, and this side goes with no login all the same. */
  #passesOverToken(registry: Registry): boolean {
    const { network } = this.configuration;
    return Boolean(process.env.ROOKERY_TOKEN) && authorizationFor(registry.url, registry, network) === undefined;
  }

  /** Only the compact form of the metadata names them. */
  async #withheldOf(name: string): Promise<ReadonlyMap<string, string>> {
    const registry = registryFor(this.server, name);
    const url = new URL(metadataPath(name), registry.url);
    const request = { url, registry, headers: { accept: COMPACT_METADATA } };
    return (await this.http.request(request, (reply) => this.#packumentIn(reply, name)))?.withheld ?? new Map();
  }

  /** Only a reply to a request with no login proves that a name is public. */
  async #audienceOf(name: string, packument: Packument): Promise<Audience> {
    const registry = registryFor(this.server, name);
    const url = new URL(metadataPath(name), registry.url);
    const { network } = this.configuration;
    // A client certificate is a login that no request goes without.
    const hasCertificate = url.protocol === "https:" && network.certificateFor?.(url) !== undefined;
    if (!hasCertificate && authorizationFor(url, registry, network) === undefined) return "public";
    const visibility = await this.getJson(registry, `-/package/${metadataPath(name)}/visibility`, REFUSALS);
    if (visibility?.public === false) return "restricted";
    const behindLogin = visibility?.public === true ? "users" : "unknown";
    if (hasCertificate) return behindLogin;
    const headers = { accept: `${ABBREVIATED_METADATA}, ${FULL_METADATA};q=0.9` };
    const shown = await this.http.request({ url, headers }, (reply) =>
      REFUSALS.includes(reply.status) ? reply.discard().then(() => undefined) : this.#packumentIn(reply, name),
    );
    // A registry may answer a stranger with a public package of the same name, which then has other bytes.
    const offered = new Set(shown?.versions);
    const isShown = (version: string): boolean =>
      shown !== undefined &&
      offered.has(version) &&
      compareHashes(hashesOf(packument, version), hashesOf(shown, version)) !== "other";
    return packument.versions.every(isShown) ? "public" : behindLogin;
  }

  async #search(registry: Registry, scope: string): Promise<string[]> {
    this.outcome.warnings.add(
      `${this.label} does not list the names in ${scope}, so only what its search finds is copied`,
    );
    const names = await searchForNames(scope, async (path, read, absentStatuses) => {
      const json = await this.getJson(registry, path, absentStatuses);
      return json && read(json, new URL(path, registry.url));
    });
    return [...names];
  }

  async #packumentIn(reply: Reply, packageName: string): Promise<Packument | undefined> {
    const { limits } = this.configuration;
    const signatures = this.#signaturesOf(registryFor(this.server, packageName));
    const download = (): Promise<never> => Promise.reject(new Error("A copy opens tarballs by their address"));
    return readPackument(await readOk(reply), { packageName, url: reply.url, limits, signatures, download });
  }

  #signaturesOf(registry: Registry): SignatureChecker | undefined {
    const { verifySignatures, keys } = this.server;
    if (verifySignatures && !this.#signatures.has(registry))
      this.#signatures.set(registry, new SignatureChecker(this.#clientOf(registry), keys));
    return this.#signatures.get(registry);
  }

  #clientOf(registry: Registry): RegistryClient {
    const { replaceRegistryHost } = this.configuration.network;
    const access = { http: this.http, cache: this.#cache, offline: false, replaceRegistryHost };
    return new RegistryClient(registry, undefined, access);
  }
}

async function describe(packument: Packument, version: string, base: URL): Promise<HeldVersion> {
  const { manifest, verify } = packument.bundle(version);
  await verify?.();
  const { tarball, attestations } = distOf(packument, version);
  const time = new Date(ownField(packument.times, version) ?? NaN);
  return {
    name: manifest.name,
    version,
    hashes: hashesOf(packument, version),
    publishedAt: Number.isNaN(time.getTime()) ? undefined : time.toISOString(),
    deprecated: manifest.deprecated,
    ...relationsOf(manifest),
    hasProvenance: isJsonObject(attestations),
    address: httpUrl(tarball, base),
  };
}

function distOf(packument: Packument, version: string): JsonObject {
  const { dist } = packument.fullManifest(version);
  return isJsonObject(dist) ? dist : {};
}

function hashesOf(packument: Packument, version: string): string[] {
  const { integrity, shasum } = distOf(packument, version);
  const hashes = [Integrity.ofDist({ integrity }), Integrity.ofDist({ shasum })];
  return [...new Set(hashes.flatMap((hash) => hash?.toString() ?? []))];
}

/** A manifest that cannot be resolved is still copied as it is. */
function relationsOf(manifest: Manifest): Pick<HeldVersion, "dependencies" | "family"> {
  const [dependencies, family] = [new Map<string, string[]>(), new Map<string, boolean>()];
  try {
    const { rookery } = manifest.json;
    const written = isJsonObject(rookery) && isJsonObject(rookery.dependencies) ? rookery.dependencies : {};
    for (const { slot, name, ranges, need } of manifest.dependencies) {
      if (ranges[0] && isPackageName(name))
        dependencies.set(name, [...(dependencies.get(name) ?? []), ranges[0].toNpm()]);
      if (asksForThis(ownField(written, slot))) family.set(name, need === "required");
    }
  } catch (error) {
    if (codeOf(error) !== "INVALID_MANIFEST") throw error;
  }
  return { dependencies, family };
}

/** The parsed entry no longer shows it, as `this` has become the version. */
function asksForThis(entry: unknown): boolean {
  const ranges = [entry].flat().map((each) => (isJsonObject(each) ? each.range : each));
  return ranges.some((range) => typeof range === "string" && /[[(,]\s*this\s*[\]),]/.test(range));
}
