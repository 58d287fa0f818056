import { displayUrl } from "../../http/address.js";
import { DiskMetadataCache } from "../server/metadata-cache.js";

/** Whether a registry is a Rookery server, judging by its last reply to any process. */
export class RookeryMark {
  readonly #key: string;

  constructor(
    private readonly cache: DiskMetadataCache,
    private readonly registry: URL,
  ) {
    this.#key = DiskMetadataCache.keyOf(registry.href, "rookery-api");
  }

  /** Undefined if nothing was recorded. */
  read(): boolean | undefined {
    const entry = this.cache.read(this.#key);
    return entry && entry.body !== undefined;
  }

  /** `api` is the reply's header `Rookery-Api`. */
  write(api: string | undefined): void {
    const url = displayUrl(this.registry);
    const body = api === undefined ? undefined : Buffer.from(api);
    this.cache.write(this.#key, { asked: url, url, etag: undefined, body });
  }
}
