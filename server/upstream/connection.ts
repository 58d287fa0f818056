import { randomUUID } from "node:crypto";
import type { Readable } from "node:stream";
import { messageOf, RookeryError } from "../../bundle/errors.js";
import { isJsonObject } from "../../bundle/json.js";
import { metadataPath, tarballPath } from "../../http/address.js";
import { bearerAuthorization } from "../../http/authorization.js";
import { HttpClient, type HttpRequest, jsonBody, type ReplyReader } from "../../http/client.js";
import { download, TARBALL_HEADERS } from "../../http/download.js";
import { parseJsonReply, type Reply } from "../../http/reply.js";
import { movedToRegistry } from "../../http/registry-host.js";
import type { Registry } from "../../http/settings.js";
import { type ConditionalReply, errorOf, readConditional, readOk } from "../../http/status.js";
import {
  type Advisories,
  advisoriesIn,
  type AuditedVersions,
  BULK_AUDIT_PATH,
} from "../../storage/advisories/bulk-route.js";
import { askForNames, NO_SEARCH_STATUSES } from "../../storage/server/names.js";
import { readSearchResults, type SearchHit, searchPath } from "../../storage/server/search.js";
import type { UpstreamAccess } from "../access.js";
import { withTimeout } from "../timeout.js";
import type { UpstreamMeter, UpstreamRequestKind } from "./meter.js";

export interface ConnectionSettings {
  /** It ends in a slash. */
  readonly url: string;
  readonly token?: string | undefined;
  /** Set if the server was started without this upstream. It is then never asked. */
  readonly absent?: { readonly hadToken: boolean } | undefined;
  readonly proxy?: string | undefined;
  /** Certificates in PEM, trusted in place of Node's own. */
  readonly ca?: readonly string[] | undefined;
}

interface MetadataAnswer {
  readonly content: ConditionalReply;
  /** It can change while the content does not. Undefined if the reply does not tell. */
  readonly access: UpstreamAccess | undefined;
}

export const KEYS_PATH = "-/npm/v1/keys";

const MAX_JSON_BYTES = 32 * 1024 * 1024;
const SEARCH_PAGE_SIZE = 250;
const TIMEOUT_MS = 30_000;
/** `npm install` waits for its audit, and pnpm asks twice before it shows a failure. */
const BRIEF_TIMEOUT_MS = 8000;
/** Shorter than a page waits, so that the metadata which came before a hanging tarball does not count. */
const MAX_LULL_MS = 2500;
/** For metadata this asks for the full form, since only that has times, `libc` and `rookery` on every registry. */
const ACCEPT_JSON = { accept: "application/json" };

/** The requests that the server sends to its upstream. No header of a client's request is passed on. */
export class UpstreamConnection {
  readonly #registry: Registry;
  readonly #absent: ConnectionSettings["absent"];
  readonly #withRetry: HttpClient;
  /** For revalidations, where the server can still answer after a failure. */
  readonly #withoutRetry: HttpClient;
  /** For audits, keys and attestations, which must not queue behind metadata that hangs. */
  readonly #brief: HttpClient;

  constructor(
    { url, token, proxy, ca, absent }: ConnectionSettings,
    readonly meter: UpstreamMeter,
  ) {
    this.#absent = absent;
    this.#registry = { url: new URL(url), authorization: token && bearerAuthorization(token) };
    const shared = { network: { httpProxy: proxy, httpsProxy: proxy, ca }, isLongLived: true };
    this.#withRetry = new HttpClient({ ...shared, timeoutMs: TIMEOUT_MS, retries: 1 });
    this.#withoutRetry = new HttpClient({ ...shared, timeoutMs: TIMEOUT_MS, retries: 0 });
    this.#brief = new HttpClient({ ...shared, timeoutMs: BRIEF_TIMEOUT_MS, retries: 0 });
  }

  get address(): string {
    return this.#registry.url.href;
  }

  get hasToken(): boolean {
    return this.#absent?.hadToken ?? this.#registry.authorization !== undefined;
  }

  get isAbsent(): boolean {
    return this.#absent !== undefined;
  }

  /** Whether any metadata or tarball is arriving, which tells a slow upstream from a silent one. */
  get isSending(): boolean {
    return Math.min(this.#withRetry.stillMs, this.#withoutRetry.stillMs) < MAX_LULL_MS;
  }

  /** `cached` describes the caller's copy, if it has one. */
  async metadata(name: string, cached: { etag: string | undefined } | undefined): Promise<MetadataAnswer> {
    const request = this.#requestTo(metadataPath(name), { ...ACCEPT_JSON, "if-none-match": cached?.etag });
    const http = cached ? this.#withoutRetry : this.#withRetry;
    const { content, isRookery, isPrivate } = await this.#send("metadata", http, request, async (reply) => ({
      isRookery: isFromRookery(reply),
      isPrivate: /\b(?:private|no-store)\b/i.test(reply.header("cache-control") ?? ""),
      content: await readConditional(reply, cached?.etag),
    }));
    // A proxy's own 304 may lack the headers.
    if (!isRookery) return { content, access: content === "unchanged" ? undefined : "public" };
    const isAbsent = content !== "unchanged" && !content.body;
    return {
      content,
      access: isPrivate && !isAbsent && this.hasToken ? await this.#confidentialAccess(name) : "public",
    };
  }

  tarball(name: string, version: string, address = `./${tarballPath(name, version)}`): Promise<Readable> {
    const request = this.#requestTo(address, TARBALL_HEADERS);
    const url = movedToRegistry(request.url, this.#registry.url) ?? request.url;
    return download((read) => this.#send("tarball", this.#withRetry, { ...request, url }, read));
  }

  async advisories(asked: AuditedVersions): Promise<{ advisories: Advisories; isRookery: boolean }> {
    const body = jsonBody(Object.fromEntries(asked));
    const request = { ...this.#requestTo(BULK_AUDIT_PATH, ACCEPT_JSON), method: "POST", body } as const;
    const { json, isRookery } = await this.#json("audit", request);
    return { advisories: advisoriesIn(json, asked, request.url), isRookery };
  }

  /** The package names that the upstream may have under a name. */
  async namesUnder(name: string): Promise<string[]> {
    if (this.isAbsent) return [];
    const ping = this.#requestTo("-/ping", ACCEPT_JSON);
    const isRookery = await this.#send("other", this.#withRetry, ping, async (reply) => {
      // A gateway's error lacks the header, whatever is behind it.
      if (reply.status >= 500 || reply.status === 429) throw await errorOf(reply);
      await reply.discard();
      return isFromRookery(reply);
    });
    return askForNames(name, isRookery, (path, read, absentStatuses) =>
      this.#send("other", this.#withRetry, this.#requestTo(path, ACCEPT_JSON), async (reply) => {
        const content = await readConditional(reply, undefined, absentStatuses);
        const body = content === "unchanged" ? undefined : content.body;
        return body && read(parseJsonReply(body, reply.url), reply.url);
      }),
    );
  }

  /** The first page of its search. An upstream with no search finds nothing. */
  async search(text: string): Promise<readonly SearchHit[]> {
    if (this.isAbsent) return [];
    const request = this.#requestTo(searchPath(text, { size: SEARCH_PAGE_SIZE, from: 0 }), ACCEPT_JSON);
    const { json } = await this.#json("other", request, NO_SEARCH_STATUSES);
    return json === undefined ? [] : readSearchResults(json, request.url, SEARCH_PAGE_SIZE).hits;
  }

  /** Undefined for a 404. */
  keys(): Promise<unknown> {
    return this.#get(KEYS_PATH);
  }

  /** Undefined for a 404. */
  attestations(address: string): Promise<unknown> {
    return this.#get(address);
  }

  async close(): Promise<void> {
    await Promise.all([this.#withRetry.close(), this.#withoutRetry.close(), this.#brief.close()]);
  }

  /** A private Rookery marks every bundle as another marks the restricted ones. Without an answer, it is restricted. */
  async #confidentialAccess(name: string): Promise<UpstreamAccess> {
    const visibility = await this.#get(`-/package/${name.replace("/", "%2f")}/visibility`).catch(() => undefined);
    return isJsonObject(visibility) && visibility.public === true ? "private" : "restricted";
  }

  async #get(address: string): Promise<unknown> {
    return (await this.#json("other", this.#requestTo(address, ACCEPT_JSON))).json;
  }

  /** A 404 means absence only for a GET. */
  async #json(
    kind: UpstreamRequestKind,
    request: HttpRequest,
    absentStatuses: readonly number[] = [404],
  ): Promise<{ json: unknown; isRookery: boolean }> {
    const answer = this.#send(kind, this.#brief, request, async (reply) => {
      const isAbsent = absentStatuses.includes(reply.status) && !request.body;
      if (isAbsent) await reply.discard();
      const json = isAbsent ? undefined : parseJsonReply(await readOk(reply, MAX_JSON_BYTES), reply.url);
      return { json, isRookery: isFromRookery(reply) };
    });
    // The client's own timeout lets a slow reply take any time.
    const settled = answer.catch(() => undefined);
    await withTimeout("The upstream", BRIEF_TIMEOUT_MS, settled);
    return answer;
  }

  async #send<Result>(
    kind: UpstreamRequestKind,
    http: HttpClient,
    request: HttpRequest,
    read: ReplyReader<Result>,
  ): Promise<Result> {
    const began = performance.now();
    let status: number | undefined;
    let isRead = false;
    try {
      const result = await http.request(request, (reply) => {
        status = reply.status;
        return read(reply);
      });
      isRead = true;
      return result;
    } finally {
      this.meter.requestEnded(kind, status, isRead, performance.now() - began);
    }
  }

  #requestTo(address: string, headers: Record<string, string | undefined>): HttpRequest {
    if (this.isAbsent) throw new RookeryError("SERVER_UNAVAILABLE", "This server runs without that upstream");
    return { url: new URL(address, this.#registry.url), registry: this.#registry, headers };
  }
}

function isFromRookery(reply: Reply): boolean {
  return reply.header("rookery-api") !== undefined;
}

/**
 * Any failure of the upstream becomes a 503: it is not the client's fault, and does not prove that `subject` is absent.
 */
export function unavailable(subject: string, cause: unknown, reason = messageOf(cause)): RookeryError {
  const message = `${subject} is not cached, and the upstream did not deliver it. ${reason}`;
  return new RookeryError("SERVER_UNAVAILABLE", message, { hint: "Try again later.", cause });
}

/** A name that no registry has, to ask for in place of one that the upstream must not hear. */
export function standInFor(name: string): string {
  const absent = `absent-${randomUUID()}`;
  return name.startsWith("@") ? `@${absent}/${absent}` : absent;
}
