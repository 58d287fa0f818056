import { once } from "node:events";
import { type IncomingMessage, request } from "node:http";
import { buffer } from "node:stream/consumers";
import { expect, test, vi } from "vitest";
import { RookeryError } from "../../bundle/errors.js";
import { ABBREVIATED_METADATA, COMPACT_METADATA } from "../../bundle/media-types.js";
import { ChangeFeed } from "../../server/catalog/changes.js";
import { Downloads } from "../../server/downloads.js";
import { Observer } from "../../server/http/observer.js";
import type { ServerOptions } from "../../server/index.js";
import { integrityOf } from "../support/bundles.js";
import { packument, startRegistry } from "../support/registry.js";
import { startTestServer } from "../support/server.js";

type Headers = Record<string, string>;

const TARBALL = "/a/-/a-1.0.0.tgz";
const as = (token: string): Headers => ({ authorization: `Bearer ${token}` });

async function setUp(options: Partial<ServerOptions> = {}) {
  const server = await startTestServer(options);
  await server.publish({ name: "a", version: "1.0.0", description: "long ".repeat(300) });
  const routed = vi.spyOn(Observer.prototype, "routed");

  async function ask(path: string, headers: Headers = {}, method = "GET", json?: object) {
    routed.mockClear();
    const sent = request(server.url + path, { method, headers }).end(json && JSON.stringify(json));
    const [response] = (await once(sent, "response")) as [IncomingMessage];
    const body = (await buffer(response)).toString("latin1");
    const reply = { status: response.statusCode ?? 0, headers: { ...response.headers, date: "" }, body };
    return { ...reply, isShort: routed.mock.calls.length === 0 };
  }
  async function change(method: string, path: string, json?: object) {
    const { status } = await ask(path, { ...as(server.token), "content-type": "application/json" }, method, json);
    expect(status).toBeLessThan(300);
  }
  /** The feed reaches a write with the next request, so it may take two to fill the caches. */
  async function warm(path: string, headers?: Headers) {
    await vi.waitUntil(async () => (await ask(path, headers)).isShort, { interval: 1, timeout: 5000 });
  }
  /** A query leaves the request to express. */
  async function expectBothAlike(path: string, headers: Headers, method = "GET") {
    const routes = await ask(`${path}?routed`, headers, method);
    expect(routes.isShort).toBe(false);
    const label = `${method} ${path} ${JSON.stringify(headers)}`;
    expect({ ...(await ask(path, headers, method)), isShort: false }, label).toEqual(routes);
    // A tarball is kept a moment after its last byte is sent.
    const again = await vi.waitUntil(
      () => ask(path, headers, method).then((reply) => (reply.isShort || reply.status >= 400) && reply),
      { interval: 1, timeout: 5000 },
    );
    expect(again, label).toEqual({ ...routes, isShort: routes.status < 400 });
    return routes;
  }
  return { server, ask, change, warm, expectBothAlike };
}

test("express and the response cache answer alike, whatever is asked", async () => {
  const content = Buffer.from("of the upstream");
  const upstream = await startRegistry({
    "/far": packument({ "1.0.0": { dist: { integrity: integrityOf(content), tarball: "/far.tgz" } } }),
    "/far.tgz": (response) => response.end(content),
  });
  const { expectBothAlike } = await setUp({ upstream: upstream.url, trustProxy: ["loopback"] });
  const variants: Headers[] = [
    { accept: ABBREVIATED_METADATA },
    { accept: COMPACT_METADATA, "accept-encoding": "gzip" },
    { "accept-encoding": "gzip" },
    { "accept-encoding": "gzip;q=0" },
    { host: "other.test" },
    { host: "not a host" },
    { "x-forwarded-host": "front.test", "x-forwarded-proto": "https", "x-forwarded-for": "192.0.2.1" },
  ];
  for (const headers of variants) await expectBothAlike("/a", headers);
  for (const path of ["/a", "/a/latest", TARBALL, "/far", "/far/-/far-1.0.0.tgz"]) {
    expect(await expectBothAlike(path, { "if-none-match": "*" })).toMatchObject({ status: 304 });
    await expectBothAlike(path, {}, "HEAD");
    expect(await expectBothAlike(path, { "if-none-match": '"other"' })).toMatchObject({ status: 200 });
  }
});

test.each([
  { options: {}, access: "restricted", statuses: [200, 404, 404, 404] },
  { options: { private: true, publicUrl: "https://front.test/npm" }, access: "public", statuses: [200, 200, 401, 401] },
])("they answer alike whoever asks, with $options for a $access bundle", async ({ options, access, statuses }) => {
  const { server, change, expectBothAlike } = await setUp(options);
  const roles = [as(server.token), as(await server.addUser("reader")), as("wrong"), {}];
  await change("POST", "/-/package/a/access", { access });
  const prefix = options.publicUrl ? "/npm" : "";
  for (const path of ["/a", TARBALL]) {
    for (const [index, headers] of roles.entries()) {
      expect(await expectBothAlike(prefix + path, headers)).toMatchObject({ status: statuses[index] });
    }
  }
});

test("expiry, revocation, rotation, restriction, unpublishing and an outage reach warm caches", async () => {
  const { server, ask, change, warm } = await setUp({ private: true });
  const admin = as(server.token);
  const reader = as(await server.addUser("reader"));
  async function expectAfter(event: () => unknown, headers: Headers, status: number) {
    for (const path of ["/a", TARBALL]) await warm(path, headers);
    await event();
    for (const path of ["/a", TARBALL]) expect(await ask(path, headers)).toMatchObject({ status });
  }
  const terms = { user: "reader", expiresInSeconds: 60 };
  const created = await ask(
    "/-/rookery/v1/admin/tokens",
    { ...admin, "content-type": "application/json" },
    "POST",
    terms,
  );
  const brief = as((JSON.parse(created.body) as { token: string }).token);
  const later = Date.now() + 61_000;
  await expectAfter(() => vi.spyOn(Date, "now").mockReturnValue(later), brief, 401);
  const leaver = as(await server.addUser("leaver"));
  await expectAfter(() => change("DELETE", "/-/rookery/v1/admin/users/leaver"), leaver, 401);

  await warm("/a", admin);
  const before = await ask("/a", admin);
  await change("POST", "/-/rookery/v1/admin/keys/rotate");
  expect((await ask("/a", admin)).headers.etag).not.toBe(before.headers.etag);

  await warm(TARBALL, admin);
  const count = vi.spyOn(Downloads.prototype, "count");
  for (const method of ["GET", "HEAD"]) await ask(TARBALL, admin, method);
  expect(count.mock.calls).toEqual([["a"]]);

  const isFresh = vi.spyOn(ChangeFeed.prototype, "isFresh", "get").mockReturnValue(false);
  expect(await ask(TARBALL, admin)).toMatchObject({ status: 200, isShort: true });
  const outage = new RookeryError("SERVER_UNAVAILABLE", "The catalog does not answer");
  const reading = vi.spyOn(ChangeFeed.prototype, "catchUp").mockRejectedValue(outage);
  expect(await ask(TARBALL, admin)).toMatchObject({ status: 503 });
  expect(reading).toHaveBeenCalledOnce();
  for (const spy of [isFresh, reading]) spy.mockRestore();

  await expectAfter(() => change("POST", "/-/package/a/access", { access: "restricted" }), reader, 404);
  const { _rev: revision } = JSON.parse((await ask("/a", admin)).body) as { _rev: string };
  await expectAfter(() => change("DELETE", `/a/-rev/${revision}`), admin, 404);
});
