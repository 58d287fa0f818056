import { once } from "node:events";
import { readFileSync, rmSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { connect as connectSecurely } from "node:tls";
import { Agent, request } from "undici";
import { expect, onTestFinished, test, vi } from "vitest";
import { blobName } from "../../server/blobs/blob-store.js";
import { createLog } from "../../server/log.js";
import { integrityOf, temporaryFolder } from "../support/bundles.js";
import { certificate } from "../support/certificate.js";
import { ADMIN_TOKEN, publishRequest, readPackument, startTestServer } from "../support/server.js";

const A = { name: "a", version: "1.0.0" };
const AS_ADMIN = { authorization: `Bearer ${ADMIN_TOKEN}` };

async function tarballUrl(url: string, headers = {}): Promise<string> {
  const { dist } = (await (await fetch(`${url}/a/1.0.0`, { headers })).json()) as { dist: { tarball: string } };
  return dist.tarball;
}

/** Sends text as it is. `answer` is all that comes back before the server hangs up. */
function sendRaw(url: string, text: string) {
  const socket = connect(Number(new URL(url).port), "127.0.0.1");
  let received = "";
  socket.on("data", (chunk) => (received += chunk)).write(text);
  return { socket, answer: once(socket, "close").then(() => received) };
}

test("answers with and without the prefix of its public URL, also for a bundle of that name", async () => {
  const { url, publish } = await startTestServer({ publicUrl: "https://example.test/a/" });
  await publish(A);
  for (const base of [url, `${url}/a`]) {
    const { versions } = await readPackument(base, "a");
    expect(versions["1.0.0"].dist.tarball).toBe("https://example.test/a/a/-/a-1.0.0.tgz");
    expect((await fetch(`${base}/a/-/a-1.0.0.tgz`)).status).toBe(200);
    expect(await (await fetch(`${base}/-/rookery/v1/`)).json()).toMatchObject({
      features: ["upload", "resolve", "tarballs", "copy"],
    });
  }
});

test.each([
  ["127.0.0.1", true],
  ["10.0.0.0/8, 192.0.2.1", false],
  [undefined, false],
])("with trustProxy %s, forwarded headers count: %s", async (trustProxy, count) => {
  const { url, publish } = await startTestServer({ trustProxy });
  await publish(A);
  const tarball = await tarballUrl(url, { "x-forwarded-host": "example.test", "x-forwarded-proto": "https" });
  expect(tarball).toBe(`${count ? "https://example.test" : url}/a/-/a-1.0.0.tgz`);
});

test("speaks TLS from the given files", async () => {
  const { tlsCert, tlsKey } = certificate();
  const { url } = await startTestServer({ tlsCert, tlsKey });
  const dispatcher = new Agent({ connect: { ca: readFileSync(tlsCert) } });
  onTestFinished(() => dispatcher.destroy());
  const body = JSON.stringify(publishRequest(A));
  await (await request(`${url}/a`, { dispatcher, method: "PUT", headers: AS_ADMIN, body })).body.dump();
  const version = await (await request(`${url}/a/latest`, { dispatcher })).body.json();
  expect(version).toMatchObject({ dist: { tarball: expect.stringMatching(/^https:\/\/127/) } });
  await expect(startTestServer({ tlsCert, tlsKey: tlsCert })).rejects.toThrow("Cannot use");
});

test("a private server needs a token for all but its probes, and keeps replies from shared caches", async () => {
  const { url, publish } = await startTestServer({ private: true });
  await publish(A);
  for (const path of ["/a", "/a/latest", "/a/-/a-1.0.0.tgz", "/-/metrics"]) {
    expect((await fetch(url + path)).status).toBe(401);
    const { status, headers } = await fetch(url + path, { headers: AS_ADMIN });
    expect([status, headers.get("cache-control")]).toEqual([200, expect.stringMatching(/^private, no-/)]);
  }
  for (const path of ["/-/health", "/-/ready", "/-/ping"]) expect((await fetch(url + path)).status).toBe(200);
});

test("metadata is gzipped for those who take it, and keeps its ETag over a restart", async () => {
  const options = { data: temporaryFolder(), publicUrl: "http://example.test" };
  const first = await startTestServer(options);
  await first.publish({ ...A, description: "long ".repeat(500) });
  const zipped = await fetch(`${first.url}/a`);
  const plain = await fetch(`${first.url}/a`, { headers: { "accept-encoding": "gzip;q=0" } });
  expect([zipped, plain].map(({ headers }) => headers.get("content-encoding"))).toEqual(["gzip", null]);
  expect(await zipped.text()).toBe(await plain.text());
  await first.close();
  const headers = { "if-none-match": zipped.headers.get("etag")! };
  expect((await fetch(`${(await startTestServer(options)).url}/a`, { headers })).status).toBe(304);
});

test("logs and counts requests by route, and no secret", async () => {
  const lines: string[] = [];
  const { url, data, publish } = await startTestServer({ log: { write: (line) => lines.push(line) } });
  const tarball = await publish(A);
  for (const path of [
    "/-/user/token/",
    "/-/npm/v1/tokens/token/",
    "/-/USER/%74oken/",
    "/-%2fuser%2ftoken%2f",
    "/a?t=",
  ]) {
    await fetch(`${url}${path}hush-hush`, { method: "DELETE", headers: AS_ADMIN });
  }
  rmSync(join(data, "blobs", blobName(integrityOf(tarball))));
  expect((await fetch(`${url}/a/-/a-1.0.0.tgz?key=hush-hush`, { headers: AS_ADMIN })).status).toBe(500);
  await vi.waitFor(() => expect(lines.at(-1)).toContain('"status":500'));
  expect(lines.slice(-2).map((line) => JSON.parse(line))).toMatchObject([
    { level: "error", err: expect.stringContaining("ENOENT") },
    { level: "info", route: "tarball", bundle: "a", user: "admin", address: "127.0.0.1" },
  ]);
  expect(lines.join("")).not.toMatch(new RegExp(`hush|${ADMIN_TOKEN}`));
  const metrics = await (await fetch(`${url}/-/metrics`)).text();
  expect(metrics).toContain('rookery_http_requests_total{route="tarball",method="GET",status="500"} 1');
  const again = await (await fetch(`${url}/-/metrics`)).text();
  expect(again).toContain('rookery_http_requests_total{route="tarball",method="GET",status="500"} 1\n');
  expect(again).toContain("rookery_http_requests_in_flight 1\n");
  expect(again).toContain("# TYPE rookery_http_request_duration_seconds histogram\n");
  for (const series of ['bucket{le="60",', 'bucket{le="+Inf",', "count{"])
    expect(again).toContain(`rookery_http_request_duration_seconds_${series}route="tarball"} 1\n`);
});

test("the words of an error are cleared of secrets", () => {
  const lines: string[] = [];
  const cause = new Error(`Bearer hush-hush at http://me:hush@example.test with rookery_${"hush".repeat(10)}`);
  createLog("info", { write: (line) => lines.push(line) }, ['hush"known']).error({
    err: new Error('hush"known', { cause }),
  });
  expect(JSON.parse(lines[0]).err).toContain("caused by Error: Bearer [hidden] at http://[hidden]@example.test");
  expect(lines[0]).not.toContain("hush");
});

test("a request's line is the one that pino would write, whatever came before it", () => {
  vi.useFakeTimers({ toFake: ["Date"] });
  onTestFinished(() => void vi.useRealTimers());
  const lines: string[] = [];
  const log = createLog("info", { write: (line) => lines.push(line) }, ['hush"known']);
  const first = { method: "GET", route: "bundle", bundle: "a", user: undefined, status: 200, ms: 0.25, address: "::1" };
  const changes = [
    { method: "HEAD" },
    { route: "tarball" },
    { status: 304 },
    { user: 'hush"known' },
    { user: 'line\nbreak"' },
    { bundle: `npm_${"hush".repeat(10)}` },
    { bundle: undefined },
    { ms: 7, address: "127.0.0.1" },
  ];

  for (const ended of changes.flatMap((change) => [first, { ...first, ...change }])) {
    log.request("info", ended);
    log.request("debug", ended);
    log.info(ended, "request");
    expect(lines).toEqual([lines[1], lines[1]]);
    expect(lines.splice(0).join()).not.toContain("hush");
    vi.advanceTimersByTime(1);
  }
});

const UPLOAD = `PUT /a HTTP/1.1\r\nHost: h\r\nAuthorization: Bearer ${ADMIN_TOKEN}\r\n`;

test.each([
  ["long headers", `GET /a HTTP/1.1\r\nHost: h\r\nX: ${"x".repeat(20_000)}\r\n\r\n`, 431],
  ["stalled headers", "GET /a HTTP/1.1\r\nHost:", 408],
  ["a stalled body", `${UPLOAD}Content-Length: 100\r\n\r\n{`, 408],
  ["what is not HTTP", "hello\r\n\r\n", 400],
])("refuses %s in JSON", async (_, text, status) => {
  const { url } = await startTestServer({ clientTimeout: status === 408 ? "100ms" : undefined });
  const [head, body] = (await sendRaw(url, text).answer).split("\r\n\r\n");
  expect(head).toContain(`HTTP/1.1 ${status} `);
  expect(JSON.parse(body)).toEqual({ error: expect.any(String), code: expect.any(String) });
});

test("closing lets an upload under way finish", async () => {
  const { url, close } = await startTestServer();
  const body = JSON.stringify(publishRequest(A));
  const { socket, answer } = sendRaw(url, `${UPLOAD}Content-Length: ${body.length}\r\nExpect: 100-continue\r\n\r\n`);
  await once(socket, "data");
  const closed = close();
  socket.write(body);
  expect(await answer).toContain("HTTP/1.1 201 ");
  await closed;
});

// A connection that held up these stops would do so for a day.
test.each([
  ["says nothing", false, "", "1d"],
  ["sends half a request", false, "GET /a HTTP/1.1\r\nHo", "50ms"],
  ["begins no handshake", true, "", "1d"],
  ["sends half a handshake", true, "\x16\x03\x01", "50ms"],
])("closing ends a connection that %s", async (_, isSecure, text, shutdownTimeout) => {
  const tls = isSecure ? certificate() : undefined;
  const { url, close } = await startTestServer({ ...tls, shutdownTimeout, clientTimeout: "1d" });
  const { answer } = sendRaw(url, text);
  // Connections are accepted in order, so the server has the first once it has greeted this one.
  if (tls) {
    const ca = readFileSync(tls.tlsCert);
    await once(connectSecurely({ host: "127.0.0.1", port: Number(new URL(url).port), ca }).resume(), "session");
  } else await fetch(`${url}/-/ping`);
  await close();
  expect(await answer).toBe("");
});
