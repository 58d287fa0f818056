import { collectDefaultMetrics, Counter, Gauge, Histogram, Registry } from "prom-client";

const DURATION_BUCKETS_SECONDS = [0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10, 60];

/** The figures of the process. Their collectors cannot be stopped, so all of its servers share one set. */
let processRegistry: Registry | undefined;

/** One server's figures for Prometheus. Labels name routes, so they are few and tell nothing of any bundle. */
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

  requestBegan(): void {
    this.#underWay.inc();
  }

  requestEnded(route: string, method: string, status: number, ms: number): void {
    this.#underWay.dec();
    this.#requests.inc({ route, method, status });
    this.#durations.observe({ route }, ms / 1000);
  }

  async report(): Promise<{ type: string; text: string }> {
    if (!processRegistry) collectDefaultMetrics({ register: (processRegistry = new Registry()) });
    return {
      type: this.#registry.contentType,
      text: await Registry.merge([this.#registry, processRegistry]).metrics(),
    };
  }
}
