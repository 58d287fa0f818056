import { createHash } from "node:crypto";
import { LRUCache } from "lru-cache";
import { messageOf } from "../../bundle/errors.js";
import { waitAtMost } from "../../concurrency/wait-at-most.js";
import { Outage } from "../../http/outage.js";
import { type Advisory, NO_SUCH_ROUTE, readAdvisory } from "../../storage/advisories/bulk-route.js";
import type { UpstreamConnection } from "./connection.js";
import type { UpstreamContext } from "./context.js";
import { isWithin } from "./freshness.js";

export interface ReportedAdvisories {
  /** `silent` if the upstream fails or is late, and `unsupported` if it has no route for audits. */
  readonly outcome: "answered" | "silent" | "unsupported";
  /** Of its last answer, whenever that was. */
  readonly advisories: readonly Advisory[];
}

interface AdvisoryRequest {
  readonly beganAt: number;
  /** Resolves when the upstream has answered or failed, or is not worth waiting for any longer. */
  readonly due: Promise<void>;
  answer?: readonly Advisory[];
  isUnsupported?: boolean;
}

const MAX_WAIT_MS = 1000;
const MAX_REQUESTS = 500;

/** What the upstream's audit reports on whole bundles, remembered for their pages. Audits themselves always ask. */
export class UpstreamAdvisories {
  readonly #requests = new LRUCache<string, AdvisoryRequest>({ max: MAX_REQUESTS });
  /** By name, so that a known advisory outlasts both an outage and a new version. */
  readonly #lastAnswers = new LRUCache<string, readonly Advisory[]>({ max: MAX_REQUESTS });

  constructor(
    private readonly connection: UpstreamConnection,
    private readonly ttlMs: number,
    private readonly log: UpstreamContext["log"],
  ) {}

  /** A late answer serves the next call. */
  async on(name: string, versions: readonly string[]): Promise<ReportedAdvisories> {
    const key = createHash("sha256")
      .update([name, ...versions].join())
      .digest("base64");
    let request = this.#requests.get(key);
    if (!request || (request.answer && !isWithin(request.beganAt, this.ttlMs))) {
      this.#requests.set(key, (request = this.#ask(key, name, versions)));
    }
    await request.due;
    if (request.answer) return { outcome: "answered", advisories: request.answer };
    return { outcome: request.isUnsupported ? "unsupported" : "silent", advisories: this.#lastAnswers.get(name) ?? [] };
  }

  #ask(key: string, name: string, versions: readonly string[]): AdvisoryRequest {
    const settled = this.connection.advisories(new Map([[name, versions]])).then(
      ({ advisories }) => {
        request.answer = (advisories.get(name) ?? []).map(readAdvisory);
        this.#lastAnswers.set(name, request.answer);
      },
      (cause: unknown) => {
        this.#requests.delete(key);
        request.isUnsupported = cause instanceof Outage && NO_SUCH_ROUTE.has(cause.details.status ?? 0);
        this.log.warn({ bundle: name, cause: messageOf(cause) }, "The upstream gave no advisories");
      },
    );
    const due = waitAtMost(MAX_WAIT_MS, settled);
    const request: AdvisoryRequest = { beganAt: Date.now(), due };
    return request;
  }
}
