// A stand-in for somebody else's registry, which a test scripts reply by reply.
import { createHash } from "node:crypto";
import { createServer, type IncomingHttpHeaders, type ServerResponse } from "node:http";
import { buffer } from "node:stream/consumers";
import { onTestFinished } from "vitest";
import { listen } from "./listen.js";

/** A function writes the reply itself. Anything else is sent as JSON. */
export type Route = ((response: ServerResponse) => unknown) | Record<string, unknown>;

export interface Received {
  readonly path: string;
  readonly headers: IncomingHttpHeaders;
  readonly body: Buffer;
}

/** Serves the routes, by path, until the test ends. Any other path is a 404. */
export async function startRegistry(routes: Record<string, Route> = {}) {
  const requests: Received[] = [];
  let connections = 0;
  const server = createServer(async (request, response) => {
    const { url: path = "", headers } = request;
    requests.push({ path, headers, body: await buffer(request) });
    const route = routes[path];
    if (typeof route === "function") route(response);
    else response.writeHead(route ? 200 : 404).end(JSON.stringify(route ?? { error: "not found" }));
  });
  server.on("connection", () => connections++);
  const port = await listen(server);
  const stop = () => void server.close().closeAllConnections();
  onTestFinished(stop);
  const url = `http://127.0.0.1:${port}`;
  return { url, routes, requests, stop, connections: () => connections };
}

/** Metadata for the given manifests, by version. The last is `latest`. */
export function packument(manifests: Record<string, object>) {
  const versions = Object.entries(manifests).map(([version, manifest]) => {
    const integrity = `sha512-${createHash("sha512").update(version).digest("base64")}`;
    return [version, { dist: { integrity, tarball: "absent.tgz" }, ...manifest }] as const;
  });
  return { "dist-tags": { latest: versions.at(-1)?.[0] }, versions: Object.fromEntries(versions) };
}
