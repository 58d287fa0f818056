import { join } from "node:path";
import type { Readable } from "node:stream";
import { LRUCache } from "lru-cache";
import { codeOf, quote, RookeryError } from "../../bundle/errors.js";
import { isPackageName } from "../../bundle/identifier.js";
import type { Limits } from "../../bundle/limits.js";
import { COMPACT_METADATA, FULL_METADATA } from "../../bundle/media-types.js";
import type { ServerSettings } from "../../configuration/storage-settings.js";
import { addressBelow, metadataPath, tarballPath } from "../../http/address.js";
import { HttpClient } from "../../http/client.js";
import type { Registry } from "../../http/settings.js";
import type { ResolveOptions } from "../../resolver/model/options.js";
import type { Root } from "../../resolver/root.js";
import type { BundleAccess, BundleStorage, ListedVersions, Preloader, PublishTarget, Tarball } from "../storage.js";
import { unpackedSizeOf } from "./document-size.js";
import { DiskMetadataCache } from "./metadata-cache.js";
import { withMinimumAge } from "./minimum-age.js";
import { PACKED_RESOLUTION, type PackedDocument, unpack } from "./packed-reply.js";
import { type Description, type PackumentSource, readPacked, readPackument } from "./packument.js";
import { type DocumentRequest, type RegistryAccess, RegistryClient } from "./registry-client.js";
import { questionFor, RESOLVE_PATH } from "./remote-resolver.js";
import { readSearchResults, type RegistrySearchOptions, type SearchResults } from "./search.js";
import { SignatureChecker } from "./signatures.js";

/** What the server said of one name. Absence is worth remembering too. */
interface CachedVersions<Listed = ListedVersions> {
  readonly listed: Listed | undefined;
  readonly bytes: number;
}

/** The registry that answers for some names. */
interface RegistryRoute {
  readonly client: RegistryClient;
  readonly signatures: SignatureChecker | undefined;
}

/** How long a lookup may go by what was heard before. A resolution always asks again. */
const FRESH_FOR_MS = 60_000;
const MAX_CACHED_BYTES = 256 * 1024 * 1024;
const BYTES_PER_ANSWER = 1024;
const ABSENT: CachedVersions<never> = { listed: undefined, bytes: 0 };
const COMPACT_OR_FULL = `${COMPACT_METADATA}, ${FULL_METADATA};q=0.9`;

/** An npm registry, and those that answer for some scopes in its place. */
export class ServerStorage implements BundleStorage {
  readonly name: string;
  readonly publisher: PublishTarget | undefined;
  readonly preloader: Preloader | undefined;
  readonly #limits: Limits;
  readonly #minimumAgeMs: number | undefined;
  readonly #access: RegistryAccess;
  readonly #main: RegistryRoute;
  readonly #scopes: ReadonlyMap<string, RegistryRoute>;
  readonly #asking = new Map<string, Promise<ListedVersions | undefined>>();
  readonly #answers = new LRUCache<string, CachedVersions>({
    ttl: FRESH_FOR_MS,
    maxSize: MAX_CACHED_BYTES,
    sizeCalculation: ({ bytes }) => bytes + BYTES_PER_ANSWER,
  });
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
    };

    const routeTo = (registry: Registry, mirror?: Registry): RegistryRoute => {
      const client = new RegistryClient(registry, mirror, this.#access);
      return { client, signatures: verifySignatures ? new SignatureChecker(client, keys) : undefined };
    };
    this.#main = routeTo(settings, settings.mirror);
    // The mirror is that of `url`, and must not hear a name that belongs elsewhere.
    this.#scopes = new Map([...scopes].map(([scope, registry]) => [scope, routeTo(registry)]));
    this.preloader =
      offline || scopes.size > 0 || this.#minimumAgeMs
        ? undefined
        : {
            isAvailable: () => this.#main.client.isOurs,
            hasCached: (packageName) => this.#main.client.hasCached(this.#requestFor(packageName, COMPACT_OR_FULL)),
            preload: (root, options) => this.#preload(root, options),
          };
    this.publisher = [settings, ...scopes.values()].every(({ readOnly }) => readOnly)
      ? undefined
      : {
          destinationOf: (packageName) => this.#writable(packageName).registry.url.href,
          publish: (tarball, tag, access) => this.#publish(tarball, tag, access),
        };
  }

  list(packageName: string): Promise<ListedVersions | undefined> {
    const answer = this.#answers.get(packageName);
    if (answer) return Promise.resolve(answer.listed);
    const underWay = this.#asking.get(packageName);
    if (underWay) return underWay;

    const asking: Promise<ListedVersions | undefined> = this.#ask(packageName, COMPACT_OR_FULL)
      .then(({ listed: all, bytes }) => {
        const ms = this.#minimumAgeMs;
        const listed = all && ms ? withMinimumAge(packageName, all, { ms, isExempt: () => false }) : all;
        // A publish in the meantime has withdrawn the question, as its answer may lack the new version.
        if (this.#asking.get(packageName) === asking) this.#answers.set(packageName, { listed, bytes });
        return listed;
      })
      .finally(() => this.#asking.delete(packageName));
    this.#asking.set(packageName, asking);
    return asking;
  }

  openUnlisted(packageName: string, version: string, tarball?: string): Promise<Readable> | undefined {
    const { client, signatures } = this.#routeOf(packageName);
    const address = addressBelow(client.registry.url, tarball ?? tarballPath(packageName, version));
    if (!address && tarball !== undefined) {
      const message = `The tarball of ${packageName}@${version} is locked at ${quote(tarball)}, which is no path below the address of the storage ${this.name}`;
      throw new RookeryError("INVALID_LOCK", message, { hint: `Run \`rookery update ${packageName}\`.` });
    }
    // Signatures are in the metadata. And metadata that is at hand knows the address for certain.
    if (!address || signatures || this.#answers.get(packageName)?.listed?.versions.includes(version)) return undefined;
    return client.tarball(packageName, version, address);
  }

  /** npm's protocol cannot list the package names under a bundle name, so this gives at most the name itself. */
  async listNames(name: string): Promise<string[]> {
    return (await this.list(name)) ? [name] : [];
  }

  /** All that the registry says of a name, whatever `minimumAge` is. Offline, what a resolve cached may have to do. */
  async describe(packageName: string): Promise<Description | undefined> {
    const answer = await this.#ask(packageName, FULL_METADATA).catch((error: unknown) => {
      if (codeOf(error) === "OFFLINE") return this.#ask(packageName, COMPACT_OR_FULL);
      throw error;
    });
    return answer.listed;
  }

  search(text: string, { size = 20, from = 0 }: RegistrySearchOptions = {}): Promise<SearchResults> {
    const query = new URLSearchParams({ text, size: String(size), from: String(from) }).toString();
    return this.#main.client.query(`-/v1/search?${query}`, (reply, url) => readSearchResults(reply, url, size));
  }

  refresh(): void {
    this.#answers.clear();
  }

  close(): Promise<void> {
    this.#answers.clear();
    return this.#access.http.close();
  }

  async #ask(packageName: string, accept: string): Promise<CachedVersions<Description>> {
    return (await this.#routeOf(packageName).client.document(this.#requestFor(packageName, accept))) ?? ABSENT;
  }

  async #preload(root: Root, options: ResolveOptions<never>): Promise<void> {
    const { client } = this.#main;
    const publishes = this.#publishes;
    try {
      const question = questionFor(root, options);
      if (!question) return;
      const reply = await client.post(RESOLVE_PATH, question, PACKED_RESOLUTION);
      // The reply may lack a version that was published from here in the meantime.
      if (publishes !== this.#publishes) return;
      for (const [packageName, document] of unpack(reply)) {
        if (isPackageName(packageName) && !this.#answers.has(packageName)) this.#adopt(packageName, document);
      }
    } catch {
      // Whatever is wrong with the question or the server, resolving as usual reports it best.
    }
  }

  #adopt(packageName: string, document: PackedDocument | undefined): void {
    const { client } = this.#main;
    const path = metadataPath(packageName);
    const source = this.#sourceOf(packageName, new URL(path, client.registry.url));
    const answer = document && { listed: readPacked(document, source), bytes: unpackedSizeOf(document.gzipped) };
    client.adopt({ path, accept: COMPACT_OR_FULL }, document);
    this.#answers.set(packageName, answer ?? ABSENT);
  }

  #requestFor(packageName: string, accept: string): DocumentRequest<CachedVersions<Description>> {
    const parse = (body: Buffer, url: URL): CachedVersions<Description> => ({
      listed: readPackument(body, this.#sourceOf(packageName, url)),
      bytes: body.length,
    });
    return { subject: `The metadata of ${packageName}`, path: metadataPath(packageName), accept, parse };
  }

  #sourceOf(packageName: string, url: URL): PackumentSource {
    const { client, signatures } = this.#routeOf(packageName);
    const download = (version: string, address: URL): Promise<Readable> =>
      client.tarball(packageName, version, address);
    return { packageName, url, registry: client.registry.url, limits: this.#limits, signatures, download };
  }

  async #publish(tarball: Tarball, tag: string, access?: BundleAccess): Promise<void> {
    const { name } = tarball.manifest;
    await this.#writable(name).publish(tarball, tag, access);
    this.#publishes++;
    this.#asking.delete(name);
    this.#answers.delete(name);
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
