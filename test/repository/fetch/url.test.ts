import { expect, test } from "vitest";
import { DEFAULT_LIMITS } from "../../../bundle/limits.js";
import { fetchContent } from "../../../repository/fetch/fetch.js";
import type { FetchContext } from "../../../repository/fetch/fetcher.js";
import { inTurn, status } from "../../storage/server/support.js";
import { bundleTarball, integrityOf } from "../../support/bundles.js";
import { type Route, startRegistry } from "../../support/registry.js";
import { contextWith, id, lookupAt, MANIFEST } from "./support.js";

const TARBALL = bundleTarball(MANIFEST);
const tarball: Route = (response) => response.end(TARBALL);

const fetch = (url: string, context: FetchContext, integrity?: string) =>
  fetchContent({ locator: { type: "url", url }, id, integrity }, context);
const withLogin = (url: string): string => url.replace("//", "//me:secret%21@");

test("a URL gives its hash, which finds it offline", async () => {
  const { url, requests } = await startRegistry({ "/a.tgz": inTurn(status(503), tarball) });
  const context = contextWith({ network: { retries: 1 } });
  const { integrity } = await fetch(`${url}/a.tgz`, context);
  const offline = { ...context, offline: true };
  expect((await fetch(`${url}/a.tgz`, offline, integrity)).integrity).toBe(integrityOf(TARBALL));
  await expect(fetch(`${url}/a.tgz`, offline)).rejects.toMatchObject({ code: "OFFLINE" });
  expect(requests).toHaveLength(2);
});

test("it gets no token at a server's own address", async () => {
  const { url, requests } = await startRegistry({ "/a.tgz": tarball });
  await fetch(`${url}/a.tgz`, contextWith({ lookup: await lookupAt(url, { authorization: "Bearer token" }) }));
  expect(requests.map(({ headers }) => headers.authorization)).toEqual([undefined]);
});

test("its own credentials are sent, also along a redirect within its origin", async () => {
  const { url, requests } = await startRegistry({ "/a": status(302, { location: "/a.tgz" }), "/a.tgz": tarball });
  await fetch(`${withLogin(url)}/a`, contextWith());
  expect(requests.map(({ headers }) => headers.authorization)).toEqual(Array(2).fill(`Basic ${btoa("me:secret!")}`));
});

test.each<[string, Route, Partial<FetchContext>]>([
  ["BUNDLE_NOT_FOUND", status(404), {}],
  ["ACCESS_DENIED", status(401), {}],
  ["SERVER_UNAVAILABLE", status(500), {}],
  ["INTEGRITY", (response) => response.end("other"), {}],
  ["INVALID_BUNDLE", tarball, { limits: { ...DEFAULT_LIMITS, packedBytes: 10 } }],
])("%s names the address without its secrets", async (code, route, parts) => {
  const { url } = await startRegistry({ "/a.tgz?key=secret": route });
  const fetching = fetch(`${withLogin(url)}/a.tgz?key=secret`, contextWith(parts), integrityOf(TARBALL));
  await expect(fetching).rejects.toMatchObject({ code, message: expect.not.stringContaining("secret") });
  await expect(fetching).rejects.toThrow(`${url}/a.tgz`);
});

test("a signal ends a download that has stalled", async () => {
  const stop = new AbortController();
  const { url } = await startRegistry({
    "/a.tgz": (response) => response.write("x", () => stop.abort(new Error("Stop"))),
  });
  await expect(fetch(`${url}/a.tgz`, contextWith({ signal: stop.signal }))).rejects.toThrow("Stop");
});
