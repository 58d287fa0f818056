import { AggregatorRegistry, collectDefaultMetrics, Counter, Gauge, Histogram, Registry } from "prom-client";

/** One process's metrics, in a form that can be sent to another. */
export type MetricsSnapshot = Awaited<ReturnType<Registry["getMetricsAsJSON"]>>;

interface RequestCount {
  readonly route: string;
  readonly method: string;
  readonly status: number;
  count: number;
}

const DURATION_BUCKETS_SECONDS = [0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10, 60];

/** Node's default metrics. Their collectors cannot be stopped, so all servers in a process share one registry. */
let processRegistry: Registry | undefined;

/** One server's metrics for Prometheus. Labels hold route names, so there are few, and they reveal no bundle's name. */
export class Metrics {
  readonly #registry = new Registry();
  readonly #requests: Counter = new Counter({
    name: "rookery_http_requests_total",
    help: "Requests that have ended",
    labelNames: ["route", "method", "status"],
    registers: [this.#registry],
    collect: () => {
      this.#requests.reset();
      for (const { count, ...labels } of [...this.#tallies.values()].flat()) this.#requests.inc(labels, count);
    },
  });
  readonly #durations = new Histogram({
    name: "rookery_http_request_duration_seconds",
    help: "The time from a request's headers to the end of its reply",
    labelNames: ["route"],
    buckets: DURATION_BUCKETS_SECONDS,
    registers: [this.#registry],
  });
  readonly #inFlight: Gauge = new Gauge({
    name: "rookery_http_requests_in_flight",
    help: "Requests under way",
    registers: [this.#registry],
    collect: () => this.#inFlight.set(this.#underWay),
  });
  /** By route. We count by ourselves until somebody asks, since prom-client checks and hashes the labels on each call. */
  readonly #tallies = new Map<string, RequestCount[]>();
  #underWay = 0;

  /** In a worker process, `gather` fetches the metrics of all workers. */
  constructor(private readonly gather?: () => Promise<MetricsSnapshot[]>) {}

  requestBegan(): void {
    this.#underWay++;
  }

  requestEnded(route: string, method: string, status: number, ms: number): void {
    this.#underWay--;
    const tallies = this.#tallies.get(route) ?? [];
    const tally = tallies.find((each) => each.status === status && each.method === method);
    if (tally) tally.count++;
    else this.#tallies.set(route, [...tallies, { route, method, status, count: 1 }]);
    this.#durations.observe({ route }, ms / 1000);
  }

  figures(): Promise<MetricsSnapshot> {
    return this.#own().getMetricsAsJSON();
  }

  async report(): Promise<{ type: string; text: string }> {
    const registry = this.gather ? AggregatorRegistry.aggregate(await this.gather()) : this.#own();
    return { type: registry.contentType, text: await registry.metrics() };
  }

  #own(): Registry {
    if (!processRegistry) collectDefaultMetrics({ register: (processRegistry = new Registry()) });
    return Registry.merge([this.#registry, processRegistry]);
  }
}
