// A receiver of webhooks on loopback, which checks signatures by Standard Webhooks' text and shares no code with ours.
import { createHmac } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";

/**
 * @typedef {object} Arrival
 * @property {string} id
 * @property {string} path
 * @property {import("node:http").IncomingHttpHeaders} headers
 * @property {string} body
 * @property {{ type: string, data: { number: number, name: string, subject: string } }} event
 * @property {boolean} isAccepted
 */

/**
 * `answer` gives the status of each request, or nothing if it sees to the response itself.
 * @param {(arrival: Arrival, response: import("node:http").ServerResponse) => number | void} answer
 */
export async function startReceiver(answer = () => 204) {
  /** @type {Arrival[]} */
  const arrivals = [];
  const server = createServer(async (request, response) => {
    const body = await text(request).catch(() => undefined);
    if (body === undefined) return;
    const { headers, url: path = "" } = request;
    const id = String(headers["webhook-id"]);
    const arrival = { id, path, headers, body, event: JSON.parse(body), isAccepted: false };
    arrivals.push(arrival);
    const status = answer(arrival, response);
    if (!status) return;
    arrival.isAccepted = status < 300;
    response.writeHead(status).end();
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const { port } = /** @type {import("node:net").AddressInfo} */ (server.address());
  return {
    url: `http://127.0.0.1:${port}`,
    arrivals,
    accepted: () => arrivals.filter(({ isAccepted }) => isAccepted),
    close() {
      server.close();
      server.closeAllConnections();
    },
  };
}

/**
 * @param {Pick<Arrival, "headers" | "body">} arrival
 * @param {string} secret
 */
export function isSigned({ headers, body }, secret) {
  const key = Buffer.from(secret.replace("whsec_", ""), "base64");
  const content = [headers["webhook-id"], headers["webhook-timestamp"], body].join(".");
  return headers["webhook-signature"] === `v1,${createHmac("sha256", key).update(content).digest("base64")}`;
}
