import { AggregatorRegistry, collectDefaultMetrics, Counter, Gauge, Histogram, Registry } from "prom-client";

/** One process's metrics, in a form that can be sent to another. */
export type MetricsSnapshot = Awaited<ReturnType<Registry["getMetricsAsJSON"]>>;

const DURATION_BUCKETS_SECONDS = [0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10, 60];

/** Node's default metrics. Their collectors cannot be stopped, so all servers in a process share one registry. */
let processRegistry: Registry | undefined;

/** One server's metrics for Prometheus. Labels hold route names, so there are few, and they reveal no bundle's name. */
export class Metrics {
  readonly #registry = new Registry();
  readonly #requests = new Counter({
    name: "rookery_http_requests_total",
    help: "Requests that have ended",
    labelNames: ["route", "method", "status"],
    registers: [this.#registry],
  });
  readonly #durations = new Histogram({
    name: "rookery_http_request_duration_seconds",
    help: "The time from a request's headers to the end of its reply",
    labelNames: ["route"],
    buckets: DURATION_BUCKETS_SECONDS,
    registers: [this.#registry],
  });
  readonly #underWay = new Gauge({
    name: "rookery_http_requests_in_flight",
    help: "Requests under way",
    registers: [this.#registry],
  });

  /** In a worker process, `gather` fetches the metrics of all workers. */
  constructor(private readonly gather?: () => Promise<MetricsSnapshot[]>) {}

  requestBegan(): void {
    this.#underWay.inc();
  }

  requestEnded(route: string, method: string, status: number, ms: number): void {
    this.#underWay.dec();
    this.#requests.inc({ route, method, status });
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
