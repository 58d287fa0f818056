import { createServer, request } from "node:http";
import { buffer } from "node:stream/consumers";
import { gunzipSync, gzipSync } from "node:zlib";
import { onTestFinished } from "vitest";
import { type AnswerJson, RESOLVER_ANSWER } from "../../storage/answer/answer.js";
import { PACKED_RESOLUTION } from "../../storage/server/packed-reply.js";
import { listen } from "./listen.js";
import type { TestServer } from "./server.js";

export const ROUTE = "/-/rookery/v1/resolve";
export const ASKED = `POST ${ROUTE}`;

/** Records what passes to a server. It can hide whose server that is, make it seem older, or change its resolver's reply. */
export async function startRelay(server: TestServer) {
  const relay = {
    url: "",
    server,
    seen: [] as string[],
    posted: "",
    isDisguised: false,
    isOfEarlierRelease: false,
    garbage: "",
    /** The paths that are answered with a 503. */
    down: [] as string[],
    lie: undefined as ((answer: AnswerJson) => unknown) | undefined,
  };
  const listener = createServer((incoming, outgoing) => {
    void buffer(incoming).then((body) => {
      const { method = "", url = "", headers } = incoming;
      relay.seen.push(`${method} ${url}`);
      relay.posted += body.toString();
      if (relay.down.includes(url)) return outgoing.writeHead(503).end();
      if (url === ROUTE && relay.garbage) return outgoing.end(relay.garbage);
      if (url === ROUTE && relay.isOfEarlierRelease) headers.accept = PACKED_RESOLUTION;
      return request(relay.server.url + url, { method, headers }, (reply) => {
        const { lie } = relay;
        if (relay.isDisguised) delete reply.headers["rookery-api"];
        if (!lie || reply.headers["content-type"] !== RESOLVER_ANSWER) {
          reply.pipe(outgoing.writeHead(reply.statusCode ?? 500, reply.headers));
          return;
        }
        void buffer(reply).then((answer) => {
          outgoing.end(gzipSync(JSON.stringify(lie(JSON.parse(gunzipSync(answer).toString()) as AnswerJson))));
        });
      }).end(body);
    });
  });
  const port = await listen(listener);
  onTestFinished(() => listener.close().closeAllConnections());
  relay.url = `http://127.0.0.1:${port}`;
  return relay;
}
