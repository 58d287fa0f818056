// Requests, each on a connection of its own, so that a broken one tells of that request alone.
import { createHash } from "node:crypto";
import { request } from "node:http";
import { buffer } from "node:stream/consumers";
import { gzipSync } from "node:zlib";
import { Header } from "tar/header";

export const TOKEN = "token-of-the-fault-test";
export const ADMIN = "/-/rookery/v1/admin";
const PATIENCE_MS = 60_000;

/**
 * Gives `{ status, body }`. The status is a number, or "unsent", "broken" or "hung". With `stopAt`, only that many bytes
 * of the body are sent before we hang up.
 */
export function send(server, { method = "GET", path, type = "application/json", body, stopAt }) {
  // The port of a server that is down may be somebody else's by now.
  if (server.url === undefined) return Promise.resolve({ status: "unsent", body: "" });
  return new Promise((resolve) => {
    const signal = AbortSignal.timeout(PATIENCE_MS);
    const fail = (error) => resolve({ status: signal.aborted ? "hung" : "broken", body: error.message });
    const headers = { authorization: `Bearer ${TOKEN}` };
    if (body) Object.assign(headers, { "content-type": type, "content-length": body.length });
    const outgoing = request(server.url + path, { method, headers, signal, agent: false }).on("error", fail);
    outgoing.on("response", (reply) => buffer(reply).then((body) => resolve({ status: reply.statusCode, body }), fail));
    if (stopAt === undefined) outgoing.end(body);
    // The pause lets the server begin to store what it has.
    else outgoing.write(body.subarray(0, stopAt), () => setTimeout(() => outgoing.destroy(), 200));
  });
}

export const integrityOf = (bytes) => `sha512-${createHash("sha512").update(bytes).digest("base64")}`;

export const tarballPath = (name, version) => `/${name}/-/${name}-${version}.tgz`;

export const jsonBody = (value) => Buffer.from(JSON.stringify(value));

export function tarballOf(name, version, payload) {
  const blocks = Object.entries({ "package.json": jsonBody({ name, version }), payload }).flatMap(([file, content]) => {
    const header = Buffer.alloc(512);
    new Header({ path: `package/${file}`, type: "File", mode: 0o644, size: content.length }).encode(header);
    return [header, content, Buffer.alloc(-content.length & 511)];
  });
  return gzipSync(Buffer.concat([...blocks, Buffer.alloc(1024)]), { level: 0 });
}

/** The two ways to publish: Rookery's own, and npm's. */
export const PUBLISH_REQUESTS = [
  (name, version, tarball) => ({
    method: "PUT",
    path: `/-/rookery/v1/bundles/${name}/${version}`,
    type: "application/octet-stream",
    body: tarball,
  }),
  (name, version, tarball) => ({
    method: "PUT",
    path: `/${name}`,
    body: jsonBody({
      name,
      "dist-tags": { latest: version },
      versions: { [version]: { name, version, dist: { integrity: integrityOf(tarball) } } },
      _attachments: { [`${name}-${version}.tgz`]: { data: tarball.toString("base64"), length: tarball.length } },
    }),
  }),
];
