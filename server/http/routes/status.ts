import { createRequire } from "node:module";
import type { Services } from "../../services.js";
import { readinessCheck } from "../readiness.js";
import type { Exchange, Route } from "../route.js";

const FEATURES = ["upload", "resolve", "tarballs", "copy"];

/** What clients, supervisors and monitors ask about the server itself. */
export function statusRoutes({ database, blobs, changes, keys, metrics, upstreams, settings }: Services): Route[] {
  const { version } = createRequire(import.meta.url)("rookery/package.json") as { version: string };
  const about = { rookery: version, features: FEATURES, ...(settings.readOnly && { readOnly: true }) };
  const checkReadiness = readinessCheck({ database, blobs });
  const answer =
    (body: object) =>
    ({ response }: Exchange) =>
      void response.json(body);

  /** The upstream is not checked: while it is down, this server's cache is needed most. */
  async function getReadiness({ response }: Exchange): Promise<void> {
    // A standby gets no other request, and must learn of the first webhook to take over its deliveries.
    await Promise.all([checkReadiness(), changes.ensureFresh()]);
    response.json({ status: "ready" });
  }

  async function getMetrics({ response }: Exchange): Promise<void> {
    const { type, text } = await metrics.report();
    response.setHeader("Content-Type", type).end(text);
  }

  async function getKeys({ response }: Exchange): Promise<void> {
    // The client may hold a signature that another process has just made with a new key.
    await changes.catchUp();
    const theirs = await upstreams.keys();
    const ours = keys.list();
    // The mark tells Rookery's client that such a key does not speak for this server.
    const marked = theirs
      .filter(({ keyid }) => !ours.some((own) => own.keyid === keyid))
      .map((key) => ({ ...key, upstream: true }));
    response.set("cache-control", "no-cache").json({ keys: [...ours, ...marked] });
  }

  return [
    { name: "keys", method: "get", path: "/-/npm/v1/keys", access: "open", handle: getKeys },
    { name: "ping", method: "get", path: "/-/ping", access: "open", handle: answer({}) },
    { name: "about", method: "get", path: "/-/rookery/v1", access: "open", handle: answer(about) },
    { name: "health", method: "get", path: "/-/health", access: "open", handle: answer({ status: "ok" }) },
    { name: "ready", method: "get", path: "/-/ready", access: "open", handle: getReadiness },
    { name: "metrics", method: "get", path: "/-/metrics", access: "read", handle: getMetrics },
  ];
}
