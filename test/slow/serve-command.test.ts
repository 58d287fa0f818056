import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { temporaryFolder } from "../support/bundles.js";
import { spawnServe } from "../support/serve-process.js";
import { publishRequest, put, startTestServer } from "../support/server.js";

test.each(["SIGINT", "SIGTERM"] as const)("says where it listens, and stops cleanly on %s", async (signal) => {
  const home = temporaryFolder();
  const server = spawnServe([], { ROOKERY_HOME: home });
  const url = await server.listening();
  expect(url).toMatch(/^http:\/\/127\.0\.0\.1:\d+$/);
  expect((await fetch(`${url}/-/ping`)).status).toBe(200);
  const { stderr, ...ended } = await server.stop(signal);
  expect(ended).toEqual({ status: 0, stdout: `Rookery is listening on ${url}\n` });
  const logged = stderr
    .replace(/^The .+: rookery_\S+\n/m, "")
    .trim()
    .split("\n");
  expect(logged.map((line) => JSON.parse(line).msg)).toEqual(["listening", "request", "stopping"]);
  expect(stderr.match(/rookery_\S{40}/g)).toHaveLength(1);
  expect(existsSync(join(home, "server/catalog.db"))).toBe(true);
});

test("--limit sets a limit, and refuses one that is not there", async () => {
  const url = await spawnServe(["--data", temporaryFolder(), "--limit", "packedBytes=10"]).listening();
  expect((await put(url, "a", publishRequest({ name: "a", version: "1.0.0" }))).status).toBe(413);
  const refused = await spawnServe(["--data", temporaryFolder(), "--limit", "size=10"]).ended;
  expect(refused).toMatchObject({ status: 2, stderr: expect.stringContaining("packedBytes") });
});

test("a port in use is an error without a stack trace", async () => {
  const { port } = new URL((await startTestServer()).url);
  expect(await spawnServe(["--data", temporaryFolder(), "--port", port]).ended).toEqual({
    status: 1,
    stdout: "",
    stderr: expect.stringMatching(/^error CANNOT_LISTEN: .*the port is in use\nhint: .*\n$/),
  });
});
