import { expect, test } from "vitest";
import { readPackument, startTestServer, type TestServer } from "../../support/server.js";
import { statusOf } from "../../support/shared-catalog.js";
import { affected, block } from "./support.js";

/** By identifier, the dependencies and any other fields. */
async function publishAll(server: TestServer, bundles: Record<string, readonly [object?, object?]>): Promise<void> {
  for (const [id, [dependencies, fields]] of Object.entries(bundles)) {
    const [name = "", version = ""] = id.split("@");
    await server.publish({ name, version, dependencies, ...fields });
  }
}

async function linesOf(server: TestServer, spec: string): Promise<string[]> {
  const { bundles } = await affected(server, spec);
  expect(bundles.filter(({ estimated }) => estimated)).toEqual([]);
  return bundles.map(({ reach, path }) => `${reach}: ${path.join(" ")}`);
}

test("it tells what resolves to a version from what can reach it, also once that is blocked or gone", async () => {
  const upstream = await startTestServer();
  await publishAll(upstream, {
    "pad@1.0.0": [],
    "pad@1.1.0": [],
    "mid@1.0.0": [{ pad: "^1" }],
    "mid@1.1.0": [],
    "plugin@1.0.0": [{}, { peerDependencies: { pad: "1.0.0" } }],
    "wrap@1.0.0": [{ pad: "^1" }],
  });
  const server = await startTestServer({ upstream: upstream.url, upstreamTtl: 0 });
  await publishAll(server, {
    "aliased@1.0.0": [{ other: "npm:wrap@latest" }],
    "app@1.0.0": [{ pad: "^1" }],
    "app@2.0.0": [{ pad: "1.0.0" }, { devDependencies: { wrap: "1" } }],
    "held@1.0.0": [{ pad: "^1", plugin: "1" }],
    "moved@1.0.0": [{ mid: "^1" }],
    "sharing@1.0.0": [{ pad: "1.0.0", wrap: "1" }],
    "top@1.0.0": [{ app: "1" }],
  });
  const lines = [
    "today: aliased@1.0.0 wrap@1.0.0 pad@1.1.0",
    "today: app@1.0.0 pad@1.1.0",
    "possible: held@1.0.0 pad@1.1.0",
    "possible: moved@1.0.0 mid@1.0.0 pad@1.1.0",
    "possible: sharing@1.0.0 wrap@1.0.0 pad@1.1.0",
    "today: top@1.0.0 app@1.0.0 pad@1.1.0",
  ];
  expect(await linesOf(server, "pad@1.1.0")).toEqual(lines);
  await block(server, "pad@1.1.0");
  expect(await linesOf(server, "p*d@>1.0.0")).toEqual(lines.map((line) => line.replace("today", "blocked")));

  const { _rev } = await readPackument(upstream.url, "pad");
  expect(await statusOf(upstream.url, `DELETE /pad/-rev/${String(_rev)}`)).toBe(200);
  const possible = lines.map((line) => line.replace("today", "possible"));
  expect(await linesOf(server, "pad@1.1.0")).toEqual(possible);
  expect(await linesOf(server, "pad@1.2.0")).toEqual(possible.map((line) => line.replace("pad@1.1.0", "pad@1.2.0")));
  expect([await linesOf(server, "pad@2"), await linesOf(server, "top")]).toEqual([[], ["today: top@1.0.0"]]);
});

test("an upstream that is down is named, with the names that it left open", async () => {
  const upstream = await startTestServer();
  await publishAll(upstream, { "cached@1.0.0": [{ pad: "1" }] });
  const server = await startTestServer({ upstream: upstream.url, upstreamTtl: 0 });
  await publishAll(server, { "app@1.0.0": [{ cached: "1", uncached: "1" }] });
  await readPackument(server.url, "cached");
  await upstream.close();
  expect(await affected(server, "pad@1.1.0")).toMatchObject({
    bundles: [{ path: ["app@1.0.0", "cached@1.0.0", "pad@1.1.0"] }],
    outages: [{ unknown: ["uncached", "pad"], stale: ["cached"] }],
    recordedSince: null,
  });
});
