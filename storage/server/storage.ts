import { join } from "node:path";
import type { Readable } from "node:stream";
import { LRUCache } from "lru-cache";
import { codeOf, quote, RookeryError } from "../../bundle/errors.js";
import type { Limits } from "../../bundle/limits.js";
import { COMPACT_OR_FULL, FULL_METADATA } from "../../bundle/media-types.js";
import { PromiseCache } from "../../concurrency/promise-cache.js";
import type { ServerSettings } from "../../configuration/storage-settings.js";
import { addressBelow, metadataPath, tarballPath } from "../../http/address.js";
import { HttpClient } from "../../http/client.js";
import { parseJsonReply } from "../../http/reply.js";
import type { Registry } from "../../http/settings.js";
import type { MetadataExcerpt } from "../answer/answer.js";
import { ExcerptListing } from "../answer/excerpt-listing.js";
import type { CheckedStorage, ListedVersions, PublishReceipt, PublishTarget } from "../storage.js";
import { type Advisory, type AuditedVersions, readAdvisory } from "../advisories/bulk-route.js";
import { unpackedSizeOf } from "./document-size.js";
import { DiskMetadataCache } from "./metadata-cache.js";
import { ofMinimumAge, withMinimumAge } from "./minimum-age.js";
import type { PackedDocument } from "./packed-reply.js";
import { type Packument, type PackumentSource, readFetched, readPacked } from "./packument.js";
import type { FetchedDocument } from "./packument-parts.js";
import { type DocumentRequest, type RegistryAccess, RegistryClient } from "./registry-client.js";
import { type CachedExcerpt, RemoteResolver } from "./remote-resolver.js";
import { readSearchResults, type RegistrySearchOptions, searchPath, type SearchResults } from "./search.js";
import { SignatureChecker } from "./signatures.js";

/** The versions of one name. `listed` is undefined for an absent name, which is cached too. */
interface CachedVersions<Listed = ListedVersions> {
  readonly listed: Listed | undefined;
  readonly bytes: number;
  readonly receivedAt?: number | undefined;
}

/** The registry that answers for some names. */
interface RegistryRoute {
  readonly client: RegistryClient;
  readonly signatures: SignatureChecker | undefined;
}

/** How long a lookup may use a listing from memory. A resolution always asks the server again. */
const LISTING_TTL_MS = 60_000;
const MAX_CACHED_BYTES = 256 * 1024 * 1024;
const ENTRY_OVERHEAD_BYTES = 1024;
/** Keeps a request below the 100 kB that many servers take. */
const NAMES_PER_AUDIT = 1000;
const ABSENT: CachedVersions<never> = { listed: undefined, bytes: 0 };

/** An npm registry as a storage, with the other registries that some scopes are routed to. */
export class ServerStorage implements CheckedStorage {
  readonly name: string;
  readonly publisher: PublishTarget | undefined;
  readonly resolver: RemoteResolver | undefined;
  readonly #resolver: RemoteResolver;
  readonly #limits: Limits;
  readonly #minimumAgeMs: number | undefined;
  readonly #access: RegistryAccess;
  readonly #main: RegistryRoute;
  readonly #scopes: ReadonlyMap<string, RegistryRoute>;
  readonly #loading = new PromiseCache<ListedVersions | undefined>("none");
  readonly #listings = new LRUCache<string, CachedVersions>({
    ttl: LISTING_TTL_MS,
    maxSize: MAX_CACHED_BYTES,
    sizeCalculation: ({ bytes }) => bytes + ENTRY_OVERHEAD_BYTES,
  });
  /** A reply that was requested before a publish may lack the new version, so it is not cached. */
  #publishes = 0;

  constructor(settings: ServerSettings, { home, limits }: { readonly home: string; readonly limits: Limits }) {
    const { name, offline = false, scopes = new Map<string, Registry>(), verifySignatures, keys } = settings;
    this.name = name;
    this.#limits = limits;
    this.#minimumAgeMs = settings.minimumAgeMs;
    this.#access = {
      http: new HttpClient(settings),
      cache: new DiskMetadataCache(join(home, "cache", "metadata")),
      offline,
      replaceRegistryHost: settings.network?.replaceRegistryHost,
    };

    const routeTo = (registry: Registry, mirror?: Registry): RegistryRoute => {
      const client = new RegistryClient(registry, mirror, this.#access);
      return { client, signatures: verifySignatures ? new SignatureChecker(client, keys) : undefined };
    };
    this.#main = routeTo(settings, settings.mirror);
    // The mirror belongs to the main registry, and must not learn the names of a scope that is routed elsewhere.
    this.#scopes = new Map([...scopes].map(([scope, registry]) => [scope, routeTo(registry)]));
    this.#resolver = new RemoteResolver(settings, this.#main.client, this.#access.cache, {
      serves: (packageName) => this.#routeOf(packageName) === this.#main,
      publishes: () => this.#publishes,
      hasDocument: (packageName) => this.#main.client.hasCached(this.#requestFor(packageName, COMPACT_OR_FULL)),
      takeExcerpt: (packageName, excerpt) => this.#keep(packageName, this.#excerpted(packageName, excerpt)),
      takeDocument: (packageName, document) => this.#addToCaches(packageName, document),
    });
    this.resolver = offline || settings.isRookery === false ? undefined : this.#resolver;
    this.publisher = [settings, ...scopes.values()].every(({ readOnly }) => readOnly)
      ? undefined
      : {
          destinationOf: (packageName) => this.#writable(packageName).registry.url.href,
          publish: (...request) => this.#publish(...request),
          rehearse: (tarball, terms) => this.#writable(tarball.manifest.name).rehearse(tarball, terms),
        };
  }

  list(packageName: string): Promise<ListedVersions | undefined> {
    const cached = this.#listings.get(packageName);
    if (cached) return Promise.resolve(cached.listed);
    return this.#loading.get(packageName, async () => {
      const publishes = this.#publishes;
      const fetching = this.#fetch(packageName, COMPACT_OR_FULL);
      const { listed: all, bytes } = await (this.#access.offline
        ? this.#newestCached(packageName, fetching)
        : fetching);
      const listed = await this.#ofAge(packageName, all);
      if (publishes === this.#publishes) this.#listings.set(packageName, { listed, bytes });
      return listed;
    });
  }

  async listCached(packageName: string): Promise<ListedVersions | undefined> {
    const recent = this.#listings.get(packageName);
    if (recent) return recent.listed;
    const { client } = this.#routeOf(packageName);
    const whole = client.cachedDocument(this.#requestFor(packageName, COMPACT_OR_FULL));
    return this.#ofAge(packageName, (await this.#newestCached(packageName, Promise.resolve(whole ?? ABSENT))).listed);
  }

  openUnlisted(packageName: string, version: string, tarball?: string): Promise<Readable> | undefined {
    const { client, signatures } = this.#routeOf(packageName);
    const address = addressBelow(client.registry.url, tarball ?? tarballPath(packageName, version));
    if (!address && tarball !== undefined) {
      const message = `The tarball of ${packageName}@${version} is locked at ${quote(tarball)}, which is no path below the address of the storage ${this.name}`;
      throw new RookeryError("INVALID_LOCK", message, { hint: `Run \`rookery update ${packageName}\`.` });
    }
    // Signatures can be checked only with the metadata.
    if (!address || signatures) return undefined;
    // Metadata that is in memory has the true address, which on a Rookery server is always the usual one.
    if (!client.isRookery && this.#listings.get(packageName)?.listed?.versions.includes(version)) return undefined;
    return client.tarballAmongMany(packageName, version, address);
  }

  /** The full packument, whatever `minimumAge` is. Offline, it falls back to the compact one that a resolve cached. */
  async describe(packageName: string): Promise<Packument | undefined> {
    const answer = await this.#fetch(packageName, FULL_METADATA).catch((error: unknown) => {
      if (codeOf(error) === "OFFLINE") return this.#fetch(packageName, COMPACT_OR_FULL);
      throw error;
    });
    return answer.listed;
  }

  search(text: string, { size = 20, from = 0, upstream }: RegistrySearchOptions = {}): Promise<SearchResults> {
    const path = searchPath(text, { size, from, upstream });
    return this.#main.client.query(path, (reply, url) => readSearchResults(reply, url, size));
  }

  /** Each registry hears only the names that are routed to it. The result lacks those that it has no source for. */
  async advisories(versions: AuditedVersions): Promise<Map<string, Advisory[]>> {
    const found = new Map<string, Advisory[]>();
    for (const route of [this.#main, ...this.#scopes.values()]) {
      const routed = [...versions].filter(([name]) => this.#routeOf(name) === route);
      for (let start = 0; start < routed.length; start += NAMES_PER_AUDIT) {
        const asked = new Map(routed.slice(start, start + NAMES_PER_AUDIT));
        const answer = await route.client.advisories(asked);
        if (answer) for (const name of asked.keys()) found.set(name, answer.get(name)?.map(readAdvisory) ?? []);
      }
    }
    return found;
  }

  async packageNamesUnder(name: string): Promise<string[]> {
    const { client } = this.#routeOf(name);
    // Only a reply shows whether the registry is a Rookery server. A refusal does too.
    if (!client.isRookery) {
      await this.list(name).catch((error: unknown) => {
        if (codeOf(error) !== "ACCESS_DENIED") throw error;
      });
    }
    const { askForNames } = await import("./names.js");
    return askForNames(name, client.isRookery, (path, read, absentStatuses) =>
      client.document({
        subject: `The list of the names under ${name}`,
        path,
        accept: "application/json",
        // A mirror may lag behind, and would give a shorter list.
        primaryOnly: true,
        absentStatuses,
        parse: ({ bytes, url }) => read(parseJsonReply(bytes(), url), url),
      }),
    );
  }

  refresh(): void {
    this.#listings.clear();
    this.#access.cache.flush();
  }

  async close(): Promise<void> {
    await this.#access.http.close();
    this.refresh();
  }

  async #ofAge(packageName: string, all: ListedVersions | undefined): Promise<ListedVersions | undefined> {
    const ms = this.#minimumAgeMs;
    return all && ms ? ofMinimumAge(packageName, all, { ms, isExempt: () => false }) : all;
  }

  async #fetch(packageName: string, accept: string): Promise<CachedVersions<Packument>> {
    return (await this.#routeOf(packageName).client.document(this.#requestFor(packageName, accept))) ?? ABSENT;
  }

  /** The whole packument, unless an answer of the server's resolver is all that is cached, or came later. */
  async #newestCached(packageName: string, fetching: Promise<CachedVersions<Packument>>): Promise<CachedVersions> {
    const all = (): Generator<CachedExcerpt, void> => this.#resolver.cachedExcerptsOf(packageName);
    const cached = all().next();
    if (cached.done) return fetching;
    const whole = await fetching.catch((error: unknown) => {
      if (codeOf(error) === "OFFLINE") return ABSENT;
      throw error;
    });
    const { excerpt, receivedAt = 0 } = cached.value;
    // A name's own `modified` cannot tell: it stays when an upstream's tag moves, and goes back when a version is blocked.
    return whole.listed && (whole.receivedAt ?? 0) > receivedAt ? whole : this.#excerpted(packageName, excerpt, all);
  }

  #excerpted(
    packageName: string,
    excerpt: MetadataExcerpt | undefined,
    others?: () => Iterable<CachedExcerpt>,
  ): CachedVersions {
    if (!excerpt) return ABSENT;
    const source = this.#sourceOf(packageName, new URL(metadataPath(packageName), this.#main.client.registry.url));
    const fetchWhole = async (): Promise<Packument | undefined> =>
      (await this.#fetch(packageName, COMPACT_OR_FULL)).listed;
    return { listed: new ExcerptListing(excerpt, source, fetchWhole, others), bytes: excerpt.versions.length };
  }

  /** For metadata that came inside a reply of the server's resolver. */
  #keep(packageName: string, { listed: all, bytes }: CachedVersions): void {
    const ms = this.#minimumAgeMs;
    const listed = all && ms ? withMinimumAge(packageName, all, { ms, isExempt: () => false }) : all;
    this.#listings.set(packageName, { listed, bytes });
  }

  #addToCaches(packageName: string, document: PackedDocument | undefined): void {
    const { client } = this.#main;
    const path = metadataPath(packageName);
    const source = this.#sourceOf(packageName, new URL(path, client.registry.url));
    const answer = document && { listed: readPacked(document, source), bytes: unpackedSizeOf(document.gzipped) };
    client.addToCache({ path, accept: COMPACT_OR_FULL }, document);
    this.#keep(packageName, answer ?? ABSENT);
  }

  #requestFor(packageName: string, accept: string): DocumentRequest<CachedVersions<Packument>> {
    const parse = (document: FetchedDocument): CachedVersions<Packument> => ({
      listed: readFetched(document, this.#sourceOf(packageName, document.url)),
      bytes: document.size,
      receivedAt: document.receivedAt,
    });
    return { subject: `The metadata of ${packageName}`, path: metadataPath(packageName), accept, parse };
  }

  #sourceOf(packageName: string, url: URL): PackumentSource {
    const { client, signatures } = this.#routeOf(packageName);
    const download: PackumentSource["download"] = (version, address, isReadAtOnce) =>
      isReadAtOnce && client.isRookery
        ? client.tarballAmongMany(packageName, version, address)
        : client.tarball(packageName, version, address);
    return { packageName, url, registry: client.registry.url, limits: this.#limits, signatures, download };
  }

  async #publish(...request: Parameters<PublishTarget["publish"]>): Promise<PublishReceipt> {
    const { name } = request[0].manifest;
    const receipt = await this.#writable(name).publish(...request);
    this.#publishes++;
    this.#loading.delete(name);
    this.#listings.delete(name);
    return receipt;
  }

  #writable(packageName: string): RegistryClient {
    const { client } = this.#routeOf(packageName);
    if (!client.registry.readOnly) return client;
    throw new RookeryError("INVALID_CONFIGURATION", `No server to publish ${packageName} to is named`, {
      hint: "Name one with --server URL, or add --local. Nothing is sent to npm's built-in registry unless it is named that way.",
    });
  }

  #routeOf(packageName: string): RegistryRoute {
    const [scope = ""] = packageName.split("/");
    return this.#scopes.get(scope) ?? this.#main;
  }
}
