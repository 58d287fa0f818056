import type { Readable } from "node:stream";
import { LRUCache } from "lru-cache";
import type { Limits } from "../../bundle/limits.js";
import { COMPACT_METADATA, FULL_METADATA } from "../../bundle/media-types.js";
import type { BundleStorage, Publisher, ListedVersions, Tarball } from "../storage.js";
import { COMPRESSED, HttpClient, type HttpSettings } from "./http-client.js";
import { readPackument } from "./packument.js";
import { readPublishRefusal, readRefusal } from "./refusal.js";
import { publishDocument } from "./upload.js";

export interface ServerSettings extends HttpSettings {
  readonly name: string;
  /** Set for an address that the user never chose. Nothing is published to that. */
  readonly readOnly?: boolean | undefined;
}

/** What the server said of one name. Absence is worth remembering too. */
interface Answer {
  readonly listed: ListedVersions | undefined;
}

const MiB = 1024 * 1024;
const LARGEST_METADATA = 256 * MiB;
/** A long-lived program sees a new version at most this late. */
const FRESH_FOR_MS = 60_000;
/** The cache is bounded by the versions that it holds, since one name may have thousands. */
const MOST_CACHED_VERSIONS = 250_000;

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
    maxSize: MOST_CACHED_VERSIONS,
    sizeCalculation: ({ listed }) => listed?.versions.length ?? 1,
  });

  constructor(
    private readonly settings: ServerSettings,
    private readonly limits: Limits,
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
      .then((listed) => {
        // A publish in the meantime has withdrawn the question, as its answer may lack the new version.
        if (this.#asking.get(packageName) === asking) this.#answers.set(packageName, { listed });
        return listed;
      })
      .finally(() => this.#asking.delete(packageName));
    this.#asking.set(packageName, asking);
    return asking;
  }

  close(): Promise<void> {
    this.#answers.clear();
    return this.#http.close();
  }

  async #ask(packageName: string): Promise<ListedVersions | undefined> {
    const reply = await this.#http.get(this.#urlOf(packageName), METADATA_HEADERS);
    if (reply.status === 404) return reply.discard().then(() => undefined);
    if (reply.status !== 200) throw await readRefusal(reply);
    const text = await reply.text(LARGEST_METADATA);
    return readPackument(text, { packageName, url: reply.url, limits: this.limits, download: this.#download });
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
