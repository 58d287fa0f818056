import { expect, test } from "vitest";
import { authorizationFor } from "../../http/credentials.js";
import { configure } from "../configuration/configure.js";

// These addresses are only compared. No request is made.
const NPMRC = "//a.test/:_authToken=wide\n//a.test/files/:_authToken=files\n//b.test/:_authToken=b";

test.for([
  ["https://a.test/npm/", "https://a.test/other/x.tgz", "own"],
  ["https://a.test/npm/", "https://a.test/files/x.tgz", "Bearer files"],
  ["https://a.test/", "https://a.test/files/x.tgz", "Bearer files"],
  ["http://a.test/npm/", "http://a.test/files/x.tgz", "Bearer files"],
  ["http://a.test/npm/", "https://a.test/x.tgz", "own"],
  ["https://a.test/npm/", "https://b.test/x.tgz", "Bearer b"],
  ["https://a.test/npm/", "http://a.test/npm/x.tgz", undefined],
  ["https://a.test/npm/", "http://a.test/files/x.tgz", undefined],
  ["http://a.test/npm/", "http://b.test/x.tgz", undefined],
  ["https://a.test/npm/", "https://a.test:8443/npm/x.tgz", undefined],
  ["https://a.test/npm/", "https://cdn.a.test/npm/x.tgz", undefined],
] as const)("for the registry %s, %s gets %s", async ([base, url, expected]) => {
  const { network } = await configure({ files: { ".npmrc": NPMRC } });
  expect(authorizationFor(new URL(url), { url: new URL(base), authorization: "own" }, network)).toBe(expected);
});

test("a manifest cannot have a login sent in clear", async () => {
  const { network } = await configure({ files: { ".npmrc": NPMRC } });
  const at = (url: URL) => authorizationFor(url, { url, isForeign: true }, network);
  expect([at(new URL("https://b.test/x")), at(new URL("http://b.test/x"))]).toEqual(["Bearer b", undefined]);
});
