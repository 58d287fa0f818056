import { createRequire } from "node:module";
import { sql } from "kysely";
import { RookeryError } from "../../../bundle/errors.js";
import type { Services } from "../../services.js";
import type { Exchange, Route } from "../route.js";

const FEATURES = ["upload", "resolve"];

/** What clients, supervisors and monitors ask about the server itself. */
export function statusRoutes({ database, metrics, log }: Services): Route[] {
  const { version } = createRequire(import.meta.url)("rookery/package.json") as { version: string };
  const answer =
    (body: object) =>
    ({ response }: Exchange) =>
      void response.json(body);

  /** The upstream does not count: while it is down, this server is needed most. */
  async function getReadiness({ response }: Exchange): Promise<void> {
    try {
      await sql`select 1 from migrations`.execute(database);
    } catch (cause) {
      log.error({ err: cause }, "the catalog does not answer");
      throw new RookeryError("SERVER_UNAVAILABLE", "The catalog does not answer", { cause });
    }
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
