import { expect, test } from "vitest";
import { ResolverService } from "../../server/resolving/service.js";
import { bundleTarball } from "../support/bundles.js";
import { startRegistry } from "../support/registry.js";
import { startTestServer } from "../support/server.js";

const SECURITY = "/-/npm/v1/security";

const nested = (depth: number) => `${'{"a":'.repeat(depth)}1${"}".repeat(depth)}`;
const names = <Value>(count: number, value: Value) =>
  Object.fromEntries(Array.from({ length: count }, (_, index) => [`name-${index}`, value]));

async function send(url: string, method: string, body: string | Buffer, token?: string) {
  const reply = await fetch(url, { method, body, headers: token ? { authorization: `Bearer ${token}` } : {} });
  return [reply.status, await reply.text()];
}

test("JSON that is nested 5,000 deep is refused with the limit", async () => {
  const { url, token, publish } = await startTestServer();
  await publish({ name: "a", version: "1.0.0" });
  for (const [method, path, limit] of [
    ["POST", "/-/rookery/v1/resolve", 256],
    ["POST", `${SECURITY}/advisories/bulk`, 256],
    ["POST", `${SECURITY}/audits`, 1000],
    ["POST", "/-/rookery/v1/admin/users", 256],
    ["PUT", "/a", 256],
    ["PUT", "/a/-rev/1", 256],
  ] as const) {
    const refusal = [400, expect.stringContaining(`nested more than ${limit} deep`)];
    expect(await send(url + path, method, `{"root":${nested(5000)}}`, token), path).toEqual(refusal);
  }
  const manifest = `{"name":"a","version":"2.0.0","publishConfig":{"access":${nested(5000)}}}`;
  const tarball = bundleTarball({ name: "a", version: "2.0.0" }, { "package.json": manifest });
  const answer = await send(`${url}/-/rookery/v1/bundles/a/2.0.0`, "PUT", tarball, token);
  expect(answer).toEqual([400, expect.stringContaining("nested more than 64 deep")]);
});

test("a resolution reads few names between two turns of the event loop", async () => {
  const service = new ResolverService({ names: 500 });
  let [reads, inThisTurn, most] = [0, 0, 0];
  function read(): Promise<undefined> {
    if (inThisTurn++ === 0) setImmediate(() => (inThisTurn = 0));
    reads++;
    most = Math.max(most, inThisTurn);
    return Promise.resolve(undefined);
  }
  const resolve = (count: number) =>
    service.resolve({ request: { root: { optionalDependencies: names(count, "*") } }, base: "http://a.test", read });
  expect(await resolve(501)).toMatchObject({ refusal: { error: expect.stringContaining("more than 500 names") } });
  expect(reads).toBe(0);
  expect(await resolve(500)).toHaveProperty("json");
  await service.close();
  expect(reads).toBe(500);
  expect(most).toBeLessThanOrEqual(16);
});

test("a large audit is answered, up to a limit", async () => {
  const upstream = await startRegistry({ [`${SECURITY}/advisories/bulk`]: { "name-7": [{ id: 1 }] } });
  const { url } = await startTestServer({ upstream: upstream.url });
  const tree = JSON.stringify({ dependencies: names(5000, { version: "1.0.0" }) });
  const report = expect.stringMatching(/"module_name":"name-7".*"totalDependencies":5000/);
  expect(await send(`${url}${SECURITY}/audits`, "POST", tree)).toEqual([200, report]);
  const versions = JSON.stringify({ a: Array.from({ length: 50_001 }, () => "1.0.0") });
  const refusal = [413, expect.stringContaining("more than 50000 versions")];
  expect(await send(`${url}${SECURITY}/advisories/bulk`, "POST", versions)).toEqual(refusal);
});
