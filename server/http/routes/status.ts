import { createRequire } from "node:module";
import type { Services } from "../../services.js";
import { readinessCheck } from "../readiness.js";
import type { Exchange, Route } from "../route.js";

const FEATURES = ["upload", "resolve"];

/** What clients, supervisors and monitors ask about the server itself. */
export function statusRoutes({ database, blobs, metrics }: Services): Route[] {
  const { version } = createRequire(import.meta.url)("rookery/package.json") as { version: string };
  const checkReadiness = readinessCheck({ database, blobs });
  const answer =
    (body: object) =>
    ({ response }: Exchange) =>
      void response.json(body);

  /** The upstream does not count: while it is down, this server is needed most. */
  async function getReadiness({ response }: Exchange): Promise<void> {
    await checkReadiness();
    response.json({ status: "ready" });
  }

  async function getMetrics({ response }: Exchange): Promise<void> {
    const { type, text } = await metrics.report();
    response.setHeader("Content-Type", type).end(text);
  }

  return [
    { name: "ping", method: "get", path: "/-/ping", gate: "open", handle: answer({}) },
    {
      name: "about",
      method: "get",
      path: "/-/rookery/v1",
      gate: "open",
      handle: answer({ rookery: version, features: FEATURES }),
    },
    { name: "health", method: "get", path: "/-/health", gate: "open", handle: answer({ status: "ok" }) },
    { name: "ready", method: "get", path: "/-/ready", gate: "open", handle: getReadiness },
    { name: "metrics", method: "get", path: "/-/metrics", gate: "read", handle: getMetrics },
  ];
}
