import { expect, onTestFinished, test, vi } from "vitest";
import { bundleTarball } from "../../support/bundles.js";
import { publishRequest, startTestServer } from "../../support/server.js";
import { addTrust, call, exchange, startIssuer } from "../trust/support.js";
import { administer, entryOf, find, textOf } from "./support.js";

async function startScene() {
  const [server, issuer] = [await startTestServer(), await startIssuer()];
  await addTrust(server.url, "@acme", issuer.url);
  const { json } = await exchange(server.url, "@acme/a", await issuer.sign());
  const listed = JSON.stringify(await administer(server, "GET trusts"));
  const grant = `build-cache/writers/ci:${/"id":"(\w+)"/.exec(listed)?.[1]}`;
  onTestFinished(() => void vi.unstubAllEnvs());
  async function asJob(claims?: Record<string, unknown>) {
    vi.stubEnv("NPM_ID_TOKEN", await issuer.sign(claims));
    const warnings: string[] = [];
    const env = { ROOKERY_SHARED_CACHE_SERVER: server.url };
    const { cache } = await find({}, env, { onWarning: (text) => warnings.push(text) });
    return { cache, warnings };
  }
  return { server, issuer, grant, asJob, publishToken: json.token };
}

test("a CI job uses the cache only while its trust has a grant", async () => {
  const { server, grant, asJob, publishToken } = await startScene();
  expect((await call(server.url, "GET /-/rookery/v1/cache/rights", undefined, publishToken)).status).toBe(403);
  expect(await asJob()).toEqual({ warnings: [expect.stringContaining("No trust has a grant")] });

  await administer(server, `PUT ${grant}`);
  const { cache, warnings } = await asJob();
  await cache!.writeEntries(entryOf("task"));
  expect([await textOf(cache!, "task"), warnings]).toEqual(["task", []]);
  expect(await asJob({ ref: "refs/heads/other" })).toEqual({ warnings: [expect.stringContaining("ref is")] });
  // An identity for another registry is not sent, so it is not refused either.
  expect(await asJob({ aud: "npm:other.example" })).toEqual({ warnings: [] });

  await administer(server, `DELETE ${grant}`);
  await expect(textOf(cache!, "task")).rejects.toMatchObject({ code: "ACCESS_DENIED" });
});

test("a job's token for the cache publishes nothing", async () => {
  const { server, issuer, grant } = await startScene();
  await administer(server, `PUT ${grant}`);
  const { json } = await call(server.url, "POST /-/rookery/v1/cache/token", undefined, await issuer.sign());
  const manifest = { name: "@acme/a", version: "1.0.0" };
  const request = publishRequest(manifest, await bundleTarball(manifest));
  expect((await call(server.url, "PUT /@acme%2fa", request, json.token)).status).toBe(403);
  expect((await call(server.url, "PUT /@acme%2fa", request)).status).toBeLessThan(300);
});
