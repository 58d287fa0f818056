import type { Readable } from "node:stream";
import { LRUCache } from "lru-cache";
import type { Limits } from "../../bundle/limits.js";
import { COMPACT_METADATA, FULL_METADATA } from "../../bundle/media-types.js";
import type { ServerSettings } from "../settings.js";
import type { BundleStorage, Publisher, ListedVersions, Tarball } from "../storage.js";
import { COMPRESSED, HttpClient } from "./http-client.js";
import { type Description, readPackument } from "./packument.js";
import { readPublishRefusal, readRefusal } from "./refusal.js";
import { readSearchResults, type SearchOptions, type SearchResults } from "./search.js";
import { publishDocument } from "./upload.js";

/** What the server said of one name. Absence is worth remembering too. */
interface Answer {
  readonly listed: ListedVersions | undefined;
  readonly bytes: number;
}

const MiB = 1024 * 1024;
const LARGEST_METADATA = 256 * MiB;
/** A long-lived program sees a new version at most this late. */
const FRESH_FOR_MS = 60_000;
const MOST_CACHED_BYTES = 256 * MiB;
const BYTES_PER_ANSWER = 1024;

const METADATA_HEADERS = { accept: `${COMPACT_METADATA}, ${FULL_METADATA};q=0.9`, "accept-encoding": COMPRESSED };
const TARBALL_HEADERS = { accept: "*/*", "accept-encoding": "identity" };

/** An npm registry. */
export class ServerStorage implements BundleStorage {
  readonly name: string;
  readonly publisher: Publisher | undefined;
  readonly #http: HttpClient;
  readonly #asking = new Map<string, Promise<ListedVersions | undefined>>();
  readonly #answers = new LRUCache<string, Answer>({
    ttl: FRESH_FOR_MS,
    maxSize: MOST_CACHED_BYTES,
    sizeCalculation: ({ bytes }) => bytes + BYTES_PER_ANSWER,
  });

  constructor(
    private readonly settings: ServerSettings,
    private readonly surroundings: { readonly home: string; readonly limits: Limits },
  ) {
    this.name = settings.name;
    this.#http = new HttpClient(settings);
    this.publisher = settings.readOnly
      ? undefined
      : { destination: settings.url.href, publish: (tarball, tag) => this.#publish(tarball, tag) };
  }

  list(packageName: string): Promise<ListedVersions | undefined> {
    const answer = this.#answers.get(packageName);
    if (answer) return Promise.resolve(answer.listed);
    const underWay = this.#asking.get(packageName);
    if (underWay) return underWay;

    const asking: Promise<ListedVersions | undefined> = this.#ask(packageName)
      .then((fresh) => {
        // A publish in the meantime has withdrawn the question, as its answer may lack the new version.
        if (this.#asking.get(packageName) === asking) this.#answers.set(packageName, fresh);
        return fresh.listed;
      })
      .finally(() => this.#asking.delete(packageName));
    this.#asking.set(packageName, asking);
    return asking;
  }

  listNames(name: string): Promise<string[]> {
    return this.list(name).then((listed) => (listed ? [name] : []));
  }

  async describe(packageName: string): Promise<Description | undefined> {
    const reply = await this.#http.get(this.#urlOf(packageName), { ...METADATA_HEADERS, accept: FULL_METADATA });
    if (reply.status === 404) return reply.discard().then(() => undefined);
    if (reply.status !== 200) throw await readRefusal(reply);
    const source = { packageName, url: reply.url, limits: this.surroundings.limits, download: this.#download };
    return readPackument(await reply.bytes(LARGEST_METADATA), source);
  }

  async search(text: string, { size = 20, from = 0 }: SearchOptions = {}): Promise<SearchResults> {
    const query = new URLSearchParams({ text, size: String(size), from: String(from) });
    const reply = await this.#http.get(new URL(`-/v1/search?${query.toString()}`, this.settings.url), {});
    if (reply.status !== 200) throw await readRefusal(reply);
    return readSearchResults(JSON.parse((await reply.bytes(LARGEST_METADATA)).toString()), reply.url, size);
  }

  close(): Promise<void> {
    this.#answers.clear();
    return this.#http.close();
  }

  async #ask(packageName: string): Promise<Answer> {
    const reply = await this.#http.get(this.#urlOf(packageName), METADATA_HEADERS);
    if (reply.status === 404) return reply.discard().then(() => ({ listed: undefined, bytes: 0 }));
    if (reply.status !== 200) throw await readRefusal(reply);
    const bytes = await reply.bytes(LARGEST_METADATA);
    const source = { packageName, url: reply.url, limits: this.surroundings.limits, download: this.#download };
    return { listed: readPackument(bytes, source), bytes: bytes.length };
  }

  readonly #download = async (url: URL): Promise<Readable> => {
    const reply = await this.#http.get(url, TARBALL_HEADERS);
    if (reply.status !== 200) throw await readRefusal(reply);
    return reply.stream();
  };

  async #publish(tarball: Tarball, tag: string): Promise<void> {
    const { name, id } = tarball.manifest;
    const reply = await this.#http.putJson(this.#urlOf(name), publishDocument(tarball, tag, this.settings.url));
    if (reply.status < 200 || reply.status >= 300) throw await readPublishRefusal(reply, id.toString());
    await reply.discard();
    this.#asking.delete(name);
    this.#answers.delete(name);
  }

  #urlOf(packageName: string): URL {
    // Registries expect a scope's `@` as it is, and its slash escaped.
    return new URL(`./${encodeURIComponent(packageName).replace(/^%40/, "@")}`, this.settings.url);
  }
}
