import { isPackageName } from "../../bundle/identifier.js";
import type { ServerSettings } from "../../configuration/storage-settings.js";
import { displayUrl } from "../../http/address.js";
import { type MetadataExcerpt, readAnswer, RESOLVER_ANSWER, type ServerAnswer } from "../answer/answer.js";
import type { ResolverQuestion } from "../answer/question.js";
import type { Consultant } from "../storage.js";
import { DiskMetadataCache } from "./metadata-cache.js";
import { PACKED_RESOLUTION, type PackedDocument, unpack } from "./packed-reply.js";
import type { RegistryClient } from "./registry-client.js";

/** The storage that takes in the metadata of a reply. Undefined stands for an absent name. */
export interface AnswerReceiver {
  /** False for a name that is routed to another registry. */
  serves(name: string): boolean;
  /** A reply that was requested before a publish may lack the new version. */
  publishes(): number;
  hasDocument(name: string): boolean;
  takeExcerpt(name: string, excerpt: MetadataExcerpt | undefined): void;
  takeDocument(name: string, document: PackedDocument | undefined): void;
}

/** What a cached answer says of one name. `excerpt` is undefined if the name was absent. */
export interface CachedExcerpt {
  readonly excerpt: MetadataExcerpt | undefined;
  readonly receivedAt: number | undefined;
}

type CachedAnswer = Pick<ServerAnswer, "excerpts"> & Pick<CachedExcerpt, "receivedAt">;

const RESOLVE_PATH = "-/rookery/v1/resolve";
/** A server of an earlier release has only the second, with every document whole and no answer to check. */
const ACCEPTED = `${RESOLVER_ANSWER}, ${PACKED_RESOLUTION};q=0.5`;
/** A packed reply starts with the length of its head, which is never as large as this. */
const GZIP_MAGIC = 0x1f8b;

/** The resolver of a Rookery server. Each answer is cached as one entry, apart from the whole documents. */
export class RemoteResolver implements Consultant {
  #cachedKeys: readonly string[] | undefined;
  readonly #cached = new Map<string, CachedAnswer | undefined>();

  constructor(
    private readonly settings: ServerSettings,
    private readonly client: RegistryClient,
    private readonly cache: DiskMetadataCache,
    private readonly receiver: AnswerReceiver,
  ) {}

  get isAvailable(): boolean {
    return this.client.isRookery;
  }

  serves(name: string): boolean {
    return this.receiver.serves(name);
  }

  async ask(question: ResolverQuestion, defaultAgeMs: number | undefined): Promise<ServerAnswer | undefined> {
    const { cache, receiver, settings } = this;
    const publishes = receiver.publishes();
    const asked = this.#addressFor(settings.authorization);
    const packedKey = DiskMetadataCache.keyOf(asked, PACKED_RESOLUTION);
    // Revalidating documents is cheaper than to be sent them all again.
    if (cache.has(packedKey) && question.names.every((name) => receiver.hasDocument(name))) return undefined;
    const request = { ...question.toJSON(), minimumAgeMs: settings.minimumAgeMs ?? defaultAgeMs };
    try {
      const reply = await this.client.post(RESOLVE_PATH, request, ACCEPTED);
      if (publishes !== receiver.publishes()) return undefined;
      if (reply.readUInt16BE() !== GZIP_MAGIC) {
        for (const [name, document] of unpack(reply)) {
          if (isPackageName(name) && this.serves(name)) receiver.takeDocument(name, document);
        }
        cache.write(packedKey, { asked: "", url: "", etag: undefined, body: undefined });
        return undefined;
      }
      const { choices, excerpts: all } = readAnswer(reply);
      const excerpts = new Map([...all].filter(([name]) => this.serves(name)));
      for (const [name, excerpt] of excerpts) receiver.takeExcerpt(name, excerpt);
      // A project has one entry, however often its lock changes.
      const key = DiskMetadataCache.keyOf(asked, JSON.stringify({ ...request, lockedEdges: undefined }));
      cache.write(key, {
        asked,
        url: asked,
        etag: undefined,
        receivedAt: Date.now(),
        body: reply,
      });
      return settings.alwaysSearch ? undefined : { choices, excerpts };
    } catch {
      // The search that follows reports any real problem better.
      return undefined;
    }
  }

  /** What the cached answers say of a name, newest first. Each is read only when its turn comes. */
  *cachedExcerptsOf(name: string): Generator<CachedExcerpt, void> {
    if (!this.client.isRookery || !this.serves(name)) return;
    const own = this.#addressFor(this.settings.authorization);
    const addresses = new Set([own, this.#addressFor(undefined)]);
    for (const key of (this.#cachedKeys ??= [...addresses].flatMap((address) => this.cache.keysFor(address)))) {
      if (!this.#cached.has(key)) this.#cached.set(key, this.#read(key, own));
      const { excerpts, receivedAt } = this.#cached.get(key) ?? {};
      if (excerpts?.has(name)) yield { excerpt: excerpts.get(name), receivedAt };
    }
  }

  #read(key: string, own: string): CachedAnswer | undefined {
    const entry = this.cache.read(key);
    try {
      if (!entry?.body) return undefined;
      const all = readAnswer(entry.body).excerpts;
      // What was absent before the first login may only have been private.
      const excerpts = entry.asked === own ? all : new Map([...all].filter(([, excerpt]) => excerpt));
      return { excerpts, receivedAt: entry.receivedAt };
    } catch {
      return undefined;
    }
  }

  /** As with documents, all logins share their entries, and anonymous requests have their own. */
  #addressFor(authorization: string | undefined): string {
    return displayUrl(new URL(RESOLVE_PATH, this.settings.url)) + (authorization ? " login" : "");
  }
}
