import type { Readable } from "node:stream";
import { RookeryError } from "../../bundle/errors.js";
import type { ServerSettings } from "../../configuration/storage-settings.js";
import { displayUrl, isUnder, tarballPath } from "../../http/address.js";
import { type HttpClient, type HttpRequest, jsonBody } from "../../http/client.js";
import { download, TARBALL_HEADERS } from "../../http/download.js";
import { Outage } from "../../http/outage.js";
import { movedToRegistry } from "../../http/registry-host.js";
import { parseJsonReply, type Reply } from "../../http/reply.js";
import type { Registry } from "../../http/settings.js";
import { describeStatus, errorOf, readOk } from "../../http/status.js";
import type { BundleAccess, PublishReceipt, Rehearsal, Tarball, UploadTerms } from "../storage.js";
import {
  type Advisories,
  ADVISORIES_HEADER,
  advisoriesIn,
  type AuditedVersions,
  BULK_AUDIT_PATH,
  NO_SUCH_ROUTE,
} from "../advisories/bulk-route.js";
import { TarballBatcher } from "../tarball-stream/batcher.js";
import { documentIn, entryIn } from "./cached-document.js";
import type { Dialogue, DialogueOptions } from "./dialogue.js";
import { type CacheEntry, DiskMetadataCache, isSameReply, storedBodyOf } from "./metadata-cache.js";
import type { PackedDocument } from "./packed-reply.js";
import type { FetchedDocument } from "./packument-parts.js";
import { RookeryMark } from "../home/rookery-mark.js";

export interface RegistryAccess {
  readonly http: HttpClient;
  readonly cache: DiskMetadataCache;
  readonly offline: boolean;
  readonly replaceRegistryHost: string | undefined;
}

export interface DocumentRequest<Result> {
  /** What an error calls the document. */
  readonly subject: string;
  /** Relative to the registry. */
  readonly path: string;
  readonly accept: string;
  /** Set for a document that must not come from the mirror. */
  readonly primaryOnly?: boolean;
  /** The statuses that say that there is no such document. By default 404 alone. */
  readonly absentStatuses?: readonly number[];
  /** Throws an `Outage` for a body that is not what was asked for, which is then not cached. */
  readonly parse: (document: FetchedDocument) => Result;
}

type DocumentAddress = Pick<DocumentRequest<unknown>, "path" | "accept">;

/**
 * How long after an outage the mirror is asked first. Otherwise each level of a graph would wait for the same failure.
 */
const MIRROR_FIRST_MS = 30_000;

const MAX_ADVISORY_BYTES = 32 * 1024 * 1024;

/** The requests to one registry, with its mirror and the metadata cache. */
export class RegistryClient {
  #mirrorFirstUntil = 0;
  #isRookery: boolean | undefined;
  #acceptsStreams: Promise<boolean> | undefined;
  /** The publishes of one call share a dialogue, so that the user is not asked for each. */
  #dialogue: Dialogue | undefined;
  #batcher: TarballBatcher | undefined;

  constructor(
    readonly registry: Registry & Pick<ServerSettings, "isRookery">,
    private readonly mirror: Registry | undefined,
    private readonly access: RegistryAccess,
  ) {}

  /**
   * Undefined after a 404. Unless offline it always makes a request: the cache only saves downloading the body again.
   */
  async document<Result>(request: DocumentRequest<Result>): Promise<Result | undefined> {
    const { subject, path, accept, primaryOnly, absentStatuses } = request;
    const { http, cache, offline } = this.access;
    const key = this.#keyOf(request);
    const cached = cache.read(key) ?? (offline ? this.#cachedUnderAnotherKey(request) : undefined);
    const resultOf = (entry: CacheEntry): Result | undefined => this.#parsed(entry, key, request);
    if (offline && cached) return resultOf(cached);
    this.#requireNetwork(`${subject} from ${displayUrl(this.registry.url)} is not cached`);

    const ask = (registry: Registry): Promise<Result | undefined> => {
      const url = new URL(path, registry.url);
      const asked = displayUrl(url);
      const previous = cached?.asked === asked ? cached : undefined;
      const headers = { accept, "if-none-match": previous?.etag };
      return http.request(
        { url, registry, headers, hasFallback: !primaryOnly && this.#hasFallback(registry) },
        async (reply) => {
          // A mirror may lag behind, so only the registry itself can say that something does not exist.
          if (reply.status === 404 && registry !== this.registry) throw await errorOf(reply);
          const isOwnReply = registry === this.registry && displayUrl(reply.url) === asked;
          if (isOwnReply && reply.header("rookery-api") !== undefined) this.#recordIsRookery(reply);
          const entry = await entryIn(reply, asked, previous, absentStatuses);
          const result = resultOf(entry);
          // An error without the header proves nothing, since it may be a proxy's.
          if (isOwnReply) this.#recordIsRookery(reply);
          if (!previous || !isSameReply(entry, previous)) cache.writeSoon(key, entry);
          return result;
        },
      );
    };
    return primaryOnly ? ask(this.registry) : this.#withMirror(ask);
  }

  /** As `document`, but from the cache alone. Undefined if that has none. */
  cachedDocument<Result>(request: DocumentRequest<Result>): Result | undefined {
    const key = this.#keyOf(request);
    const cached = this.access.cache.read(key);
    return cached && this.#parsed(cached, key, request);
  }

  /** Whether the registry is a Rookery server, by its setting, or else judging by its last reply to any process. */
  get isRookery(): boolean {
    return this.registry.isRookery ?? (this.#isRookery ??= this.#mark.read() ?? false);
  }

  hasCached(request: DocumentAddress): boolean {
    return this.access.cache.has(this.#keyOf(request));
  }

  /**
   * Caches a document that came inside the resolver's reply, as if it had been requested. Undefined stands for a 404.
   */
  addToCache(request: DocumentAddress, document: PackedDocument | undefined): void {
    const url = displayUrl(new URL(request.path, this.registry.url));
    const entry = { asked: url, url, etag: document?.etag, body: undefined, gzipped: document?.gzipped };
    this.access.cache.write(this.#keyOf(request), entry);
  }

  /** Posts JSON to the registry, never to the mirror. */
  post(path: string, json: unknown, accept: string): Promise<Buffer> {
    const request = { ...this.#target(path), headers: { accept }, body: jsonBody(json) };
    return this.access.http.request({ method: "POST", ...request }, readOk);
  }

  /** A GET for JSON that is never cached. */
  async query<Result>(path: string, read: (json: unknown, url: URL) => Result): Promise<Result> {
    const request = { ...this.#target(path), headers: { accept: "application/json" } };
    this.#requireNetwork(`${displayUrl(request.url)} cannot be asked`);
    return this.access.http.request(request, async (reply) =>
      read(parseJsonReply(await readOk(reply), reply.url), reply.url),
    );
  }

  /** Asks the registry, never the mirror or the cache. Undefined if it says that it has no source of advisories. */
  async advisories(asked: AuditedVersions): Promise<Advisories | undefined> {
    this.#requireNetwork(`${displayUrl(this.registry.url)} cannot be asked for advisories`, "Leave out --offline.");
    const body = jsonBody(Object.fromEntries(asked));
    const request = { ...this.#target(BULK_AUDIT_PATH), headers: { accept: "application/json" }, body, isQuery: true };
    return this.access.http.request({ method: "POST", ...request }, async (reply) => {
      const { url, status } = reply;
      if (NO_SUCH_ROUTE.has(status)) {
        const hint = "This registry offers no audit, so nothing is known of the bundles that came from it.";
        throw new Outage(url, `the server answered ${await describeStatus(reply)}`, { status, hint });
      }
      const advisories = advisoriesIn(parseJsonReply(await readOk(reply, MAX_ADVISORY_BYTES), url), asked, url);
      return reply.header(ADVISORIES_HEADER) === "none" ? undefined : advisories;
    });
  }

  async tarball(packageName: string, version: string, listed: URL): Promise<Readable> {
    this.#requireNetwork(`The tarball of ${packageName}@${version} is not in the store`);
    const sources = this.mirror ? [this.registry, this.mirror] : [this.registry];
    const [holder] = sources
      .filter(({ url }) => isUnder(listed, url))
      .sort((a, b) => b.url.pathname.length - a.url.pathname.length);
    const address = (!holder && movedToRegistry(listed, this.registry.url, this.access.replaceRegistryHost)) || listed;
    // The address is on the registry's host, on the mirror's, or on another where the registry keeps tarballs. The
    // source that did not list it is asked for the conventional path.
    const owner = holder ?? sources.find(({ url }) => url.origin === address.origin) ?? this.registry;
    const targetAt = (registry: Registry): HttpRequest =>
      registry === owner ? { url: address, registry } : this.#usualTarball(packageName, version, registry);
    return download((read) =>
      this.#withMirror((registry) =>
        this.access.http.request(
          { ...targetAt(registry), headers: TARBALL_HEADERS, hasFallback: this.#hasFallback(registry) },
          (reply) => {
            // A missing header proves nothing here, since a proxy may serve the tarballs itself.
            if (reply.header("rookery-api") !== undefined && this.#isUsual(packageName, version, reply.url))
              this.#recordIsRookery(reply);
            return read(reply);
          },
        ),
      ),
    );
  }

  /** Like `tarball`, but a Rookery server sends many in one reply. So the caller must read or destroy it at once. */
  tarballAmongMany(packageName: string, version: string, address: URL): Promise<Readable> {
    const openAlone = (): Promise<Readable> => this.tarball(packageName, version, address);
    const isUsual = this.#isUsual(packageName, version, address);
    if (!isUsual || this.access.offline || Date.now() < this.#mirrorFirstUntil) return openAlone();
    this.#batcher ??= new TarballBatcher(this.access.http, this.registry, () => this.isRookery);
    return this.#batcher.open(`${packageName}@${version}`, openAlone);
  }

  async publish(
    tarball: Tarball,
    tag?: string,
    access?: BundleAccess,
    user: DialogueOptions = {},
    companions: readonly string[] = [],
  ): Promise<PublishReceipt> {
    this.#requireNetwork(
      `${tarball.manifest.id.toString()} cannot be published`,
      "Leave out --offline, or add --local.",
    );
    const [{ Dialogue }, { RegistryPublication }, { withJobLogin }] = await Promise.all([
      import("./dialogue.js"),
      import("./publication.js"),
      import("./ci/job-login.js"),
    ]);
    if (this.#dialogue?.options !== user) this.#dialogue = new Dialogue(this.access.http, user);
    const dialogue = this.#dialogue;
    return withJobLogin(this.access.http, this.registry, tarball.manifest.name, async (registry, warnings) => {
      const publication = new RegistryPublication(tarball, registry, dialogue);
      const receipt = (await (this.#acceptsStreams ??= this.#pingForRookery()))
        ? await publication.toRookery(tag, access, companions)
        : await publication.toOtherRegistry(tag, access);
      return { ...receipt, warnings: [...warnings, ...receipt.warnings] };
    });
  }

  async rehearse(tarball: Tarball, terms: UploadTerms): Promise<Rehearsal> {
    if (this.access.offline) return { warnings: [], unasked: "Rookery is offline" };
    const [{ rehearse }, { withJobLogin }] = await Promise.all([import("./upload.js"), import("./ci/job-login.js")]);
    return withJobLogin(this.access.http, this.registry, tarball.manifest.name, async (registry, warnings) => {
      const rehearsal = await rehearse(this.access.http, registry, tarball, terms);
      return { ...rehearsal, warnings: [...warnings, ...rehearsal.warnings] };
    });
  }

  /** Every registry has a ping route, and a Rookery server adds a header. False is safe: npm's publish works on all. */
  #pingForRookery(): Promise<boolean> {
    const hasHeader = (reply: Reply): Promise<boolean> =>
      reply.discard().then(() => reply.header("rookery-api") !== undefined);
    return this.access.http.request(this.#target("-/ping"), hasHeader).catch(() => false);
  }

  /** Asks the registry, or the mirror during an outage. An error such as ACCESS_DENIED is no outage, and is thrown. */
  async #withMirror<Result>(ask: (registry: Registry) => Promise<Result>): Promise<Result> {
    const { registry, mirror } = this;
    if (!mirror) return ask(registry);
    const failures = new Map<Registry, RookeryError>();
    for (const source of Date.now() < this.#mirrorFirstUntil ? [mirror, registry] : [registry, mirror]) {
      try {
        return await ask(source);
      } catch (error) {
        if (!(error instanceof RookeryError) || (source === registry && !(error instanceof Outage))) throw error;
        const isDown = source === registry && error instanceof Outage && error.details.isTransient;
        if (isDown) this.#mirrorFirstUntil = Date.now() + MIRROR_FIRST_MS;
        failures.set(source, error);
      }
    }
    const cause = failures.get(registry);
    const message = `${cause?.message ?? ""}. Its mirror did not help. ${failures.get(mirror)?.message ?? ""}`;
    throw new RookeryError("SERVER_UNAVAILABLE", message, { hint: cause?.hint, cause });
  }

  #parsed<Result>(entry: CacheEntry, key: string, { parse }: DocumentRequest<Result>): Result | undefined {
    const document = documentIn(entry, this.access.cache, key);
    return document && parse(document);
  }

  #hasFallback(source: Registry): boolean {
    return this.mirror !== undefined && source === this.registry;
  }

  /**
   * All logins share an entry, so that it outlasts a token: online, the registry revalidates it for whoever asks.
   * Anonymous requests have their own, since their 404 may only mean that the name is private.
   */
  #keyOf({ path, accept }: DocumentAddress, login = this.registry.authorization && "login"): string {
    return DiskMetadataCache.keyOf(this.registry.url.href, path, accept, login);
  }

  /** What was cached before the first login, or by a release whose keys held the token itself. */
  #cachedUnderAnotherKey(request: DocumentAddress): CacheEntry | undefined {
    const { registry, mirror, access } = this;
    if (!registry.authorization) return undefined;
    const ofThisToken = access.cache.read(this.#keyOf(request, registry.authorization));
    if (ofThisToken) return ofThisToken;
    const anonymous = DiskMetadataCache.keyOf(registry.url.href, request.path, request.accept, undefined);
    const keysAt = ({ url }: Registry): string[] => access.cache.keysFor(displayUrl(new URL(request.path, url)));
    const own = keysAt(registry);
    for (const key of mirror ? [...own, ...keysAt(mirror)] : own) {
      const entry = access.cache.read(key);
      const provesAbsence = key !== anonymous && own.includes(key);
      if (entry && (storedBodyOf(entry) || provesAbsence)) return entry;
    }
    return undefined;
  }

  get #mark(): RookeryMark {
    return new RookeryMark(this.access.cache, this.registry.url);
  }

  #recordIsRookery(reply: Reply): void {
    const api = reply.header("rookery-api");
    if (this.registry.isRookery !== undefined || (api !== undefined) === this.isRookery) return;
    this.#isRookery = api !== undefined;
    this.#mark.write(api);
  }

  #isUsual(packageName: string, version: string, address: URL): boolean {
    return address.href === this.#usualTarball(packageName, version).url.href;
  }

  #usualTarball(packageName: string, version: string, registry = this.registry): HttpRequest {
    return this.#target(`./${tarballPath(packageName, version)}`, registry);
  }

  #target(path: string, registry = this.registry): HttpRequest {
    return { url: new URL(path, registry.url), registry };
  }

  #requireNetwork(problem: string, hint = "Run the command once without --offline."): void {
    if (this.access.offline) throw new RookeryError("OFFLINE", `${problem}, and Rookery is offline`, { hint });
  }
}
