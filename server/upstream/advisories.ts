import { createHash } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { LRUCache } from "lru-cache";
import { messageOf } from "../../bundle/errors.js";
import { type Advisory, readAdvisory } from "../../storage/advisories/bulk-route.js";
import type { UpstreamConnection } from "./connection.js";
import type { UpstreamContext } from "./context.js";
import { isWithin } from "./freshness.js";

interface AdvisoryRequest {
  readonly beganAt: number;
  /** Resolves when the upstream has answered or failed, or is not worth waiting for any longer. */
  readonly due: Promise<void>;
  answer?: readonly Advisory[];
}

const MAX_WAIT_MS = 1000;
const MAX_REQUESTS = 500;

/** What the upstream's audit reports on whole bundles, remembered for their pages. Audits themselves always ask. */
export class UpstreamAdvisories {
  readonly #requests = new LRUCache<string, AdvisoryRequest>({ max: MAX_REQUESTS });

  constructor(
    private readonly connection: UpstreamConnection,
    private readonly ttlMs: number,
    private readonly log: UpstreamContext["log"],
  ) {}

  /** Undefined if the upstream fails or is late. A late answer serves the next call. */
  async on(name: string, versions: readonly string[]): Promise<readonly Advisory[] | undefined> {
    const key = createHash("sha256")
      .update([name, ...versions].join())
      .digest("base64");
    let request = this.#requests.get(key);
    if (!request || (request.answer && !isWithin(request.beganAt, this.ttlMs))) {
      this.#requests.set(key, (request = this.#ask(key, name, versions)));
    }
    await request.due;
    return request.answer;
  }

  #ask(key: string, name: string, versions: readonly string[]): AdvisoryRequest {
    const settled = this.connection.advisories(new Map([[name, versions]])).then(
      ({ advisories }) => {
        request.answer = (advisories.get(name) ?? []).map(readAdvisory);
      },
      (cause: unknown) => {
        this.#requests.delete(key);
        this.log.warn({ bundle: name, cause: messageOf(cause) }, "The upstream gave no advisories");
      },
    );
    const due = Promise.race([settled, sleep(MAX_WAIT_MS, undefined, { ref: false })]);
    const request: AdvisoryRequest = { beganAt: Date.now(), due };
    return request;
  }
}
