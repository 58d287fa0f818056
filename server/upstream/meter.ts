import type { MetricKind, Metrics, MetricSample } from "../metrics.js";

export type UpstreamRequestKind = "metadata" | "tarball" | "audit" | "other";
/** `stale` is an answer from the cache that the upstream should have confirmed, and did not. */
export type CacheResult = "hit" | "miss" | "stale";

const REQUESTS: MetricKind = {
  name: "rookery_upstream_requests_total",
  help: "Requests to an upstream that have ended, each with its retries",
};
const DURATION: MetricKind = {
  name: "rookery_upstream_request_duration_seconds",
  help: "The time from a request to an upstream to the end of its reply",
};
const LOOKUPS: MetricKind = {
  name: "rookery_upstream_cache_lookups_total",
  help: "Lookups in the cache of an upstream",
};

/** The metrics of one upstream. */
export class UpstreamMeter {
  /** They are raised in place, since every cached reply raises one. */
  readonly metadata: Readonly<Record<CacheResult, MetricSample>>;
  readonly tarballs: Readonly<Record<"hit" | "miss", MetricSample>>;

  constructor(
    private readonly upstream: string,
    private readonly metrics: Metrics,
  ) {
    const lookups = (kind: string, result: CacheResult): MetricSample =>
      metrics.sample(LOOKUPS, { upstream, kind, result });
    this.metadata = {
      hit: lookups("metadata", "hit"),
      miss: lookups("metadata", "miss"),
      stale: lookups("metadata", "stale"),
    };
    this.tarballs = { hit: lookups("tarball", "hit"), miss: lookups("tarball", "miss") };
  }

  /** `status` is that of the last reply, if there was one. `isRead` says whether the reply was of use. */
  requestEnded(kind: UpstreamRequestKind, status: number | undefined, isRead: boolean, ms: number): void {
    const { upstream, metrics } = this;
    metrics.count(REQUESTS, { upstream, kind, outcome: outcomeOf(status, isRead) });
    metrics.observe(DURATION, { upstream, kind }, ms);
  }
}

function outcomeOf(status: number | undefined, isRead: boolean): string {
  if (status === undefined) return "unreachable";
  if (status === 401 || status === 403) return "refused";
  if (status === 404) return "absent";
  if (!isRead) return "failed";
  return status === 304 ? "unchanged" : "ok";
}
