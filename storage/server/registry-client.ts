import type { Readable } from "node:stream";
import { RookeryError } from "../../bundle/errors.js";
import { displayUrl, isUnder, metadataPath, tarballPath } from "../../http/address.js";
import { type HttpClient, type HttpRequest, jsonBody } from "../../http/client.js";
import { download, TARBALL_HEADERS } from "../../http/download.js";
import { Outage } from "../../http/outage.js";
import { parseJsonReply, type Reply } from "../../http/reply.js";
import type { Registry } from "../../http/settings.js";
import { errorOf, readConditional, readOk } from "../../http/status.js";
import type { BundleAccess, Tarball } from "../storage.js";
import { type CacheEntry, DiskMetadataCache } from "./metadata-cache.js";
import type { PackedDocument } from "./packed-reply.js";
import { publishDocument, readPublishReply, streamedUpload } from "./upload.js";

export interface RegistryAccess {
  readonly http: HttpClient;
  readonly cache: DiskMetadataCache;
  readonly offline: boolean;
}

export interface DocumentRequest<Result> {
  /** What to call it in an error. */
  readonly subject: string;
  /** Relative to the registry. */
  readonly path: string;
  readonly accept: string;
  /** Set for what a mirror is not trusted to say. */
  readonly primaryOnly?: boolean;
  /** Throws an `Outage` for a body that is not what was asked for, which is then not cached. */
  readonly parse: (body: Buffer, url: URL) => Result;
}

type DocumentAddress = Pick<DocumentRequest<unknown>, "path" | "accept">;

/** For so long after an outage the mirror is asked first, or each level of a graph would wait for the same failure. */
const MIRROR_FIRST_MS = 30_000;

/** One registry, with its mirror and what the cache has of it. */
export class RegistryClient {
  #mirrorFirstUntil = 0;
  #isOurs: boolean | undefined;
  #takesStreams: Promise<boolean> | undefined;

  constructor(
    readonly registry: Registry,
    private readonly mirror: Registry | undefined,
    private readonly access: RegistryAccess,
  ) {}

  /** Undefined after a 404. Unless offline it always asks: the cache only saves sending the body again. */
  async document<Result>(request: DocumentRequest<Result>): Promise<Result | undefined> {
    const { subject, path, accept, primaryOnly, parse } = request;
    const { http, cache, offline } = this.access;
    const key = this.#keyOf(request);
    const cached = cache.read(key);
    const resultOf = ({ body, url }: CacheEntry): Result | undefined => body && parse(body, new URL(url));
    if (offline && cached) return resultOf(cached);
    this.#requireNetwork(`${subject} from ${displayUrl(this.registry.url)} is not cached`);

    const ask = (registry: Registry): Promise<Result | undefined> => {
      const url = new URL(path, registry.url);
      const asked = displayUrl(url);
      const held = cached?.asked === asked ? cached : undefined;
      return http.request({ url, registry, headers: { accept, "if-none-match": held?.etag } }, async (reply) => {
        // A mirror may lag behind, so only the registry itself can say that something does not exist.
        if (reply.status === 404 && registry !== this.registry) throw await errorOf(reply);
        const fetched = await readConditional(reply, held?.etag);
        const current = fetched === "unchanged" ? held : fetched;
        const entry = { asked, url: displayUrl(reply.url), etag: current?.etag, body: current?.body };
        const result = resultOf(entry);
        if (registry === this.registry && entry.url === asked) this.#noteKind(reply);
        if (!held || !isSame(entry, held)) cache.write(key, entry);
        return result;
      });
    };
    return primaryOnly ? ask(this.registry) : this.#askEither(ask);
  }

  /** Whether the last document from this address, in any process, came from our own server. */
  get isOurs(): boolean {
    return (this.#isOurs ??= this.access.cache.read(this.#kindKey)?.body !== undefined);
  }

  hasCached(request: DocumentAddress): boolean {
    return this.access.cache.has(this.#keyOf(request));
  }

  /** Keeps a document that came inside another reply as if it had been asked for. Undefined is one that is absent. */
  adopt(request: DocumentAddress, document: PackedDocument | undefined): void {
    const url = displayUrl(new URL(request.path, this.registry.url));
    const entry = { asked: url, url, etag: document?.etag, body: document?.gzipped };
    this.access.cache.write(this.#keyOf(request), entry, { isGzipped: true });
  }

  /** The reply to a question in JSON, which the mirror never hears. */
  post(path: string, question: unknown, accept: string): Promise<Buffer> {
    const request = { ...this.#target(path), headers: { accept }, body: jsonBody(question) };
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

  async tarball(packageName: string, version: string, address: URL): Promise<Readable> {
    this.#requireNetwork(`The tarball of ${packageName}@${version} is not in the store`);
    const { mirror } = this;
    // The address is either one's, or that of a host which the registry keeps its tarballs on.
    const [owner = this.registry] = [this.registry, ...(mirror ? [mirror] : [])]
      .filter(({ url }) => isUnder(address, url))
      .sort((a, b) => b.url.pathname.length - a.url.pathname.length);
    const targetAt = (registry: Registry): HttpRequest =>
      registry === owner
        ? { url: address, registry }
        : this.#target(`./${tarballPath(packageName, version)}`, registry);
    return download((read) =>
      this.#askEither((registry) =>
        this.access.http.request({ ...targetAt(registry), headers: TARBALL_HEADERS }, read),
      ),
    );
  }

  async publish(tarball: Tarball, tag: string, access?: BundleAccess): Promise<void> {
    const { name, id } = tarball.manifest;
    this.#requireNetwork(`${id.toString()} cannot be published`, "Leave out --offline, or add --local.");
    const [path, body] = (await (this.#takesStreams ??= this.#askIfOurs()))
      ? streamedUpload(tarball, tag, access)
      : [metadataPath(name), publishDocument(tarball, tag, this.registry.url, access)];
    await this.access.http.request({ method: "PUT", ...this.#target(path), body }, (reply) =>
      readPublishReply(reply, id.toString()),
    );
  }

  /** Every registry has a ping, and our server marks its reply. In doubt, npm's route works on all. */
  #askIfOurs(): Promise<boolean> {
    const isMarked = (reply: Reply): Promise<boolean> =>
      reply.discard().then(() => reply.header("rookery-api") !== undefined);
    return this.access.http.request(this.#target("-/ping"), isMarked).catch(() => false);
  }

  /** The registry's answer, or during its outage the mirror's. A refusal is an answer. */
  async #askEither<Result>(ask: (registry: Registry) => Promise<Result>): Promise<Result> {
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
    const [cause, ofMirror] = [failures.get(registry), failures.get(mirror)];
    const message = `${cause?.message ?? ""}. Its mirror did not help. ${ofMirror?.message ?? ""}`;
    throw new RookeryError("SERVER_UNAVAILABLE", message, { hint: cause?.hint, cause });
  }

  /** Logins may see different things, down to which names exist. */
  #keyOf({ path, accept }: DocumentAddress): string {
    return DiskMetadataCache.keyOf(this.registry.url.href, path, accept, this.registry.authorization);
  }

  get #kindKey(): string {
    return DiskMetadataCache.keyOf(this.registry.url.href, "rookery-api");
  }

  #noteKind(reply: Reply): void {
    const api = reply.header("rookery-api");
    if ((api !== undefined) === this.isOurs) return;
    this.#isOurs = api !== undefined;
    const url = displayUrl(this.registry.url);
    const body = api === undefined ? undefined : Buffer.from(api);
    this.access.cache.write(this.#kindKey, { asked: url, url, etag: undefined, body });
  }

  #target(path: string, registry = this.registry): HttpRequest {
    return { url: new URL(path, registry.url), registry };
  }

  #requireNetwork(problem: string, hint = "Run the command once without --offline."): void {
    if (this.access.offline) throw new RookeryError("OFFLINE", `${problem}, and Rookery is offline`, { hint });
  }
}

function isSame(a: CacheEntry, b: CacheEntry): boolean {
  return a.url === b.url && a.etag === b.etag && (a.body === b.body || (!!a.body && !!b.body && a.body.equals(b.body)));
}
