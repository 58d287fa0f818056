import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer, type IncomingMessage, request, type Server } from "node:http";
import { createServer as createTlsServer } from "node:https";
import { connect, createServer as createTcpServer } from "node:net";
import { pipeline } from "node:stream";
import { expect, onTestFinished, test } from "vitest";
import { configure } from "../../configuration/configure.js";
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

/** A SOCKS5 proxy with a login, which reaches only loopback. `seen` has the login and host of each tunnel. */
async function startSocksProxy() {
  const seen: string[] = [];
  const server = createTcpServer(async (socket) => {
    const answer = async (...bytes: number[]) => (
      socket.write(Buffer.of(...bytes)),
      ((await once(socket, "data")) as [Buffer])[0]
    );
    await once(socket, "data");
    const login = await answer(5, 2);
    const request = await answer(1, 0);
    const host = request[3] === 3 ? request.subarray(5, -2).toString() : "an address";
    seen.push(
      `${login
        .toString()
        .replace(/\p{Cc}+/gu, " ")
        .trim()} to ${host}`,
    );
    socket.write(Buffer.of(5, 0, 0, 1, 0, 0, 0, 0, 0, 0));
    pipeline(socket, connect(request.readUInt16BE(request.length - 2), "127.0.0.1"), socket, () => undefined);
  });
  onTestFinished(() => void server.close());
  return { host: `127.0.0.1:${await listen(server)}`, seen };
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

test.for([
  ["socks5h", "localhost"],
  ["socks", "localhost"],
  ["socks5", "an address"],
])("a %s proxy is asked for %s, and carries HTTP and HTTPS", async ([scheme, asked]) => {
  const [plain, secure, socks] = [
    await startRegistry({ "/a": ONE_VERSION }),
    await startTlsRegistry(),
    await startSocksProxy(),
  ];
  const proxy = `${scheme}://me:p%40ss@${socks.host}`;
  const network = { httpProxy: proxy, httpsProxy: proxy };

  expect(await open(plain.url.replace("127.0.0.1", "localhost"), { network }).list("a")).toBeDefined();
  expect(await open(`https://${secure}`, { network: { ...network, ca } }).list("a")).toBeDefined();
  expect(socks.seen).toEqual([`me p@ss to ${asked}`, "me p@ss to an address"]);
  await expect(open(`https://${secure}`, { network }).list("a")).rejects.toThrow("self-signed");
});

test("a silent SOCKS proxy is an outage, and an unknown scheme is named", async () => {
  const { url } = await startRegistry();
  const silent = createTcpServer((socket) => socket.resume());
  onTestFinished(() => void silent.close());
  const host = `127.0.0.1:${await listen(silent)}`;
  const through = (httpProxy: string) => open(url, { timeoutMs: 100, network: { httpProxy } }).list("a");
  await expect(through(`socks5h://${host}`)).rejects.toThrow(`through the proxy ${host}`);
  await expect(through(`socks4://${host}`)).rejects.toMatchObject({
    code: "INVALID_CONFIGURATION",
    message: expect.stringContaining("socks4://"),
  });
});

test("a client certificate comes from certfile and keyfile for its path, or from cert and key", async () => {
  const tls = { key: PEM, cert: PEM, ca, requestCert: true };
  const host = await startHost(createTlsServer(tls, (_, response) => response.end(JSON.stringify(ONE_VERSION))));
  const [proxy, socks] = [await startProxy(), await startSocksProxy()];
  async function list(npmrc: string, path = "") {
    const files = { "home/client.pem": PEM, ".npmrc": `cafile=~/client.pem\n${npmrc}` };
    return open(`https://${host}${path}`, { network: (await configure({ files })).network }).list("a");
  }
  const forPath = `//${host}/npm/:certfile=~/client.pem\n//${host}/npm/:keyfile=~/client.pem`;

  for (const way of ["", `proxy=http://${proxy.host}`, `proxy=socks5h://me:pw@${socks.host}`]) {
    expect(await list(`${way}\n${forPath}`, "/npm")).toBeDefined();
  }
  expect(await list(`cert=${JSON.stringify(PEM)}\nkey=${JSON.stringify(PEM)}`)).toBeDefined();
  await expect(list(forPath, "/other")).rejects.toMatchObject({ code: "SERVER_UNAVAILABLE" });
  await expect(list("cert=a\nkey=b")).rejects.toMatchObject({ code: "INVALID_CONFIGURATION" });
});

test("local-address and maxsockets are obeyed", async () => {
  const { url, connections } = await startRegistry();
  const openWith = async (npmrc: string) =>
    open(url, { network: (await configure({ files: { ".npmrc": npmrc } })).network });
  const storage = await openWith("maxsockets=1");
  await Promise.all(["a", "b", "c"].map((name) => storage.list(name)));
  expect(connections()).toBe(1);
  // An IPv4 socket cannot be bound to it.
  await expect((await openWith("local-address=::1")).list("a")).rejects.toThrow("bind");
});
