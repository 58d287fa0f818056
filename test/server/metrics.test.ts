import { expect, test } from "vitest";
import { publishRequest, put, startTestServer } from "../support/server.js";

const metricsOf = async (url: string) => (await fetch(`${url}/-/metrics`)).text();

test("counts what the cache of replies answers", async () => {
  const { url, publish } = await startTestServer();
  await publish({ name: "a", version: "1.0.0" });
  for (let count = 0; count < 3; count++) await (await fetch(`${url}/a`)).text();
  const metrics = await metricsOf(url);
  expect(metrics).toContain('rookery_cache_lookups_total{cache="replies",result="hit"} 2\n');
  expect(metrics).toContain('rookery_cache_lookups_total{cache="replies",result="miss"} 1\n');
});

test("counts publishes by their outcome", async () => {
  const { url, publish, addUser } = await startTestServer();
  const a = { name: "a", version: "1.0.0" };
  for (const version of ["1.0.0", "1.0.0", "2.0.0"]) await publish({ ...a, version });
  await put(url, "a", publishRequest({ ...a, description: "other bytes" }));
  await put(url, "a", publishRequest(a), await addUser("stranger"));
  expect((await metricsOf(url)).match(/(?<=^rookery_publishes_total).*/gm)).toEqual([
    '{outcome="created"} 2',
    '{outcome="repeated"} 1',
    '{outcome="refused"} 2',
  ]);
});
