import { AggregatorRegistry, collectDefaultMetrics, Registry } from "prom-client";
import { withTimeout } from "./timeout.js";

/** One process's metrics, in a form that can be sent to another. */
export type MetricsSnapshot = Metric[];

/** As prom-client's `getMetricsAsJSON` gives it. */
interface Metric {
  readonly name: string;
  readonly type: unknown;
  readonly help: string;
  readonly values: readonly object[];
  readonly aggregator: string;
}

export interface MetricKind {
  readonly name: string;
  readonly help: string;
}

export interface MetricSample {
  readonly labels: Readonly<Record<string, string>>;
  value: number;
}

/** A figure of the catalog. Every process reads the same one, so those of workers are not added up. */
export interface CatalogGauge extends MetricKind {
  read(): Promise<MetricSample[]>;
}

/** The requests that have ended alike. */
interface RequestTally {
  readonly method: string;
  readonly status: number;
  count: number;
}

interface RouteFigures extends Durations {
  readonly tallies: RequestTally[];
}

interface Durations {
  readonly labels: MetricSample["labels"];
  /** Each counts the requests that took no longer than its bound, and longer than the one before. */
  readonly buckets: { readonly seconds: number; count: number }[];
  seconds: number;
}

const DURATION = "rookery_http_request_duration_seconds";
const DURATION_BUCKETS_SECONDS = [0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10, 60, Infinity];
const CACHE_LOOKUPS: MetricKind = { name: "rookery_cache_lookups_total", help: "Lookups in the caches in memory" };
const GAUGE_TIMEOUT_MS = 500;

/** Node's default metrics. Their collectors cannot be stopped, so all servers in a process share one registry. */
let processRegistry: Registry | undefined;

/**
 * One server's metrics for Prometheus. Labels hold route names, so there are few, and they reveal no bundle's name.
 * It counts by itself, since prom-client checks and hashes the labels on each call.
 */
export class Metrics {
  readonly #routes = new Map<string, RouteFigures>();
  readonly #counters = new Map<MetricKind, Map<string, MetricSample>>();
  readonly #histograms = new Map<MetricKind, Map<string, Durations>>();
  readonly #gauges = new Set<CatalogGauge>();
  #underWay = 0;

  /** In a worker process, `gather` fetches the metrics of all workers. */
  constructor(private readonly gather?: () => Promise<MetricsSnapshot[]>) {}

  requestBegan(): void {
    this.#underWay++;
  }

  requestEnded(route: string, method: string, status: number, ms: number): void {
    this.#underWay--;
    const figures = this.#routes.get(route) ?? this.#addRoute(route);
    const tally = figures.tallies.find((each) => each.status === status && each.method === method);
    if (tally) tally.count++;
    else figures.tallies.push({ method, status, count: 1 });
    addDuration(figures, ms);
  }

  /** Adds to a counter, which must be a constant: it is known by its identity. */
  count(counter: MetricKind, labels: MetricSample["labels"] = {}, amount = 1): void {
    this.sample(counter, labels).value += amount;
  }

  /** The sample that `count` adds to, for a caller that is too hot to look it up each time. It starts at 0. */
  sample(counter: MetricKind, labels: MetricSample["labels"]): MetricSample {
    const samples = this.#counters.get(counter) ?? new Map<string, MetricSample>();
    const key = Object.values(labels).join("\n");
    const sample = samples.get(key) ?? { labels, value: 0 };
    this.#counters.set(counter, samples.set(key, sample));
    return sample;
  }

  /** Adds a duration to a histogram, which must be a constant too. */
  observe(histogram: MetricKind, labels: MetricSample["labels"], ms: number): void {
    const all = this.#histograms.get(histogram) ?? new Map<string, Durations>();
    const key = Object.values(labels).join("\n");
    const durations = all.get(key) ?? noDurations(labels);
    addDuration(durations, ms);
    this.#histograms.set(histogram, all.set(key, durations));
  }

  lookupsIn(cache: "replies" | "streamed-tarballs" | "resolutions"): Record<"hit" | "miss", MetricSample> {
    return {
      hit: this.sample(CACHE_LOOKUPS, { cache, result: "hit" }),
      miss: this.sample(CACHE_LOOKUPS, { cache, result: "miss" }),
    };
  }

  /** Reads the gauge for each report, until the function that this gives is called. */
  watch(gauge: CatalogGauge): () => void {
    this.#gauges.add(gauge);
    return () => void this.#gauges.delete(gauge);
  }

  async figures(): Promise<MetricsSnapshot> {
    return [...(await this.#ofServer()), ...(await ofProcess().getMetricsAsJSON())];
  }

  async report(): Promise<{ type: string; text: string }> {
    const registry = this.gather
      ? AggregatorRegistry.aggregate(await this.gather())
      : Registry.merge([AggregatorRegistry.aggregate([await this.#ofServer()]), ofProcess()]);
    return { type: registry.contentType, text: await registry.metrics() };
  }

  #addRoute(route: string): RouteFigures {
    const figures = { tallies: [], ...noDurations({ route }) };
    this.#routes.set(route, figures);
    return figures;
  }

  /** A gauge that cannot be read is left out, since the other metrics are needed most in an outage. */
  async #ofServer(): Promise<MetricsSnapshot> {
    const gauges = [...this.#gauges].map(async (gauge) => {
      const samples = await withTimeout("The catalog", GAUGE_TIMEOUT_MS, gauge.read()).catch(() => []);
      return samples.length > 0 ? [{ ...metric(gauge.name, "gauge", gauge.help, samples), aggregator: "max" }] : [];
    });
    const counters = [...this.#counters].map(([{ name, help }, samples]) =>
      metric(name, "counter", help, [...samples.values()]),
    );
    const histograms = [...this.#histograms].map(([{ name, help }, all]) =>
      metric(
        name,
        "histogram",
        help,
        [...all.values()].flatMap((durations) => histogramOf(name, durations)),
      ),
    );
    return [...this.#ofRequests(), ...counters, ...histograms, ...(await Promise.all(gauges)).flat()];
  }

  #ofRequests(): MetricsSnapshot {
    const routes = [...this.#routes];
    const counts = routes.flatMap(([route, { tallies }]) =>
      tallies.map(({ method, status, count }) => ({ labels: { route, method, status }, value: count })),
    );
    const durations = routes.flatMap(([, figures]) => histogramOf(DURATION, figures));
    return [
      metric("rookery_http_requests_total", "counter", "Requests that have ended", counts),
      metric(DURATION, "histogram", "The time from a request's headers to the end of its reply", durations),
      metric("rookery_http_requests_in_flight", "gauge", "Requests under way", [{ labels: {}, value: this.#underWay }]),
    ];
  }
}

function metric(name: string, type: string, help: string, values: readonly object[]): Metric {
  return { name, type, help, values, aggregator: "sum" };
}

function noDurations(labels: MetricSample["labels"]): Durations {
  return { labels, buckets: DURATION_BUCKETS_SECONDS.map((seconds) => ({ seconds, count: 0 })), seconds: 0 };
}

function addDuration(durations: Durations, ms: number): void {
  const seconds = ms / 1000;
  const bucket = durations.buckets.find((each) => seconds <= each.seconds);
  if (bucket) bucket.count++;
  durations.seconds += seconds;
}

function histogramOf(name: string, { labels, buckets, seconds }: Durations): object[] {
  let total = 0;
  const cumulative = buckets.map(({ seconds: bound, count }) => ({
    metricName: `${name}_bucket`,
    labels: { le: bound === Infinity ? "+Inf" : bound, ...labels },
    value: (total += count),
  }));
  return [
    ...cumulative,
    { metricName: `${name}_sum`, labels, value: seconds },
    { metricName: `${name}_count`, labels, value: total },
  ];
}

function ofProcess(): Registry {
  if (!processRegistry) collectDefaultMetrics({ register: (processRegistry = new Registry()) });
  return processRegistry;
}
