import { readFileSync } from "node:fs";
import { createServer, type IncomingMessage, request, type Server } from "node:http";
import { createServer as createTlsServer } from "node:https";
import { connect } from "node:net";
import { pipeline } from "node:stream";
import { expect, onTestFinished, test } from "vitest";
import { listen } from "../../support/listen.js";
import { startRegistry } from "../../support/registry.js";
import { ONE_VERSION, open } from "./support.js";

/** A self-signed certificate for 127.0.0.1, and its key, which guards nothing. */
const PEM = readFileSync(new URL("loopback.pem", import.meta.url), "utf8");
const ca = [PEM.slice(PEM.indexOf("-----BEGIN CERTIFICATE"))];

async function startHost(server: Server): Promise<string> {
  const port = await listen(server);
  onTestFinished(() => server.close().closeAllConnections());
  return `127.0.0.1:${port}`;
}

function startTlsRegistry(): Promise<string> {
  return startHost(
    createTlsServer({ key: PEM, cert: PEM }, (_, response) => response.end(JSON.stringify(ONE_VERSION))),
  );
}

async function startProxy() {
  const seen: IncomingMessage[] = [];
  const server = createServer((incoming, response) => {
    seen.push(incoming);
    request(incoming.url!, (reply) => reply.pipe(response.writeHead(reply.statusCode!))).end();
  }).on("connect", (incoming: IncomingMessage, socket) => {
    seen.push(incoming);
    socket.write("HTTP/1.1 200 OK\r\n\r\n");
    pipeline(socket, connect(Number(incoming.url!.split(":")[1]), "127.0.0.1"), socket, () => undefined);
  });
  return { host: await startHost(server), seen };
}

test("a certificate is trusted only by the CA setting, or with strict-ssl off", async () => {
  const url = `https://${await startTlsRegistry()}`;
  const failure = { code: "SERVER_UNAVAILABLE", hint: expect.stringContaining("cafile") };
  await expect(open(url).list("a")).rejects.toMatchObject(failure);
  expect(await open(url, { network: { ca } }).list("a")).toBeDefined();
  expect(await open(url, { network: { strictSsl: false } }).list("a")).toBeDefined();
});

test("HTTPS is tunnelled through the proxy, which sees its own login and not the token", async () => {
  const [host, proxy] = [await startTlsRegistry(), await startProxy()];
  const httpsProxy = `http://me:p%40ss@${proxy.host}`;

  const storage = open(`https://${host}`, { authorization: "Bearer secret", network: { httpsProxy, ca } });

  expect(await storage.list("a")).toBeDefined();
  const seen = proxy.seen.map(({ url, headers }) => [url, headers["proxy-authorization"], headers.authorization]);
  expect(seen).toEqual([[host, `Basic ${btoa("me:p@ss")}`, undefined]]);
  await expect(open(`https://${host}`, { network: { httpsProxy } }).list("a")).rejects.toThrow("self-signed");
});

test("HTTP is forwarded by the proxy, except to the hosts in no_proxy", async () => {
  const [{ url }, proxy] = [await startRegistry({ "/a": ONE_VERSION, "/b": ONE_VERSION }), await startProxy()];
  const httpProxy = `http://${proxy.host}`;

  expect(await open(url, { network: { httpProxy, noProxy: "localhost" } }).list("a")).toBeDefined();
  expect(await open(url, { network: { httpProxy, noProxy: "localhost,127.0.0.1" } }).list("b")).toBeDefined();

  expect(proxy.seen.map((incoming) => incoming.url)).toEqual([`${url}/a`]);
});

test("a proxy that wants a login is an outage, not a wait", async () => {
  const { url } = await startRegistry();
  const httpProxy = `http://${await startHost(createServer((_, response) => response.writeHead(407).end()))}`;
  await expect(open(url, { network: { httpProxy } }).list("a")).rejects.toThrow("407");
});
