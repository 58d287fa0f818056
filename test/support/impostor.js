import { once } from "node:events";
import { createServer } from "node:http";

export const WEB_PAGE = "<!doctype html><html><head><title>Storage</title></head><body>Welcome</body></html>";

/** Answers every request with 200 and `body`, as a web site does that stands where S3 should be. */
export async function startImpostor(body = "") {
  const headers = { "content-length": body.length, ...(body && { "content-type": "text/html", etag: '"5f3a-53"' }) };
  const server = createServer((request, reply) =>
    request.resume().on("end", () => reply.writeHead(200, headers).end(body)),
  );
  await once(server.listen(0, "127.0.0.1"), "listening");
  return { port: server.address().port, close: () => void server.close().closeAllConnections() };
}
