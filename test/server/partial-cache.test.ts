// What works from a server's answer, which has few of a name's manifests, when the rest cannot be had.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { type Bundles, registryWith } from "../repository/project/support.js";
import { serveAdvisories } from "../support/advisories.js";
import { temporaryFolder } from "../support/bundles.js";
import { startRelay } from "../support/relay.js";
import { openIn } from "../support/repository.js";
import { startTestServer } from "../support/server.js";

/** A project that was locked from the upstream, before the later versions were published. */
async function start(dependencies: Record<string, string>, locked: Bundles, later: Bundles) {
  const upstream = await registryWith(locked);
  const cwd = temporaryFolder({ "package.json": { dependencies } });
  const first = await openIn(cwd, [{ type: "server", url: upstream.url }], temporaryFolder());
  await first.install({ lockfileOnly: true });
  upstream.publish(later);
  const relay = await startRelay(await startTestServer({ upstream: upstream.url }));
  const open = (settings = {}) =>
    openIn(cwd, [{ type: "server", url: relay.url, isRookery: true, retries: 0, ...settings }]);
  return { upstream, relay, open, lock: () => readFileSync(join(cwd, "rookery.lock"), "utf8") };
}

test("audit --fix fails in an outage, and passes over no version whose manifest the answer lacks", async () => {
  const { upstream, relay, open, lock } = await start(
    { p: "1" },
    { "p@1.0.0": { dependencies: { v: "^1" } }, "v@1.0.0": {} },
    { "v@1.0.1": {}, "v@1.1.0": {} },
  );
  serveAdvisories(upstream, { v: ["<1.0.1"] });
  const before = lock();
  relay.down = ["/v"];
  await expect((await open()).fixAudit({ lockfileOnly: true })).rejects.toMatchObject({ code: "SERVER_UNAVAILABLE" });
  expect(lock()).toBe(before);

  relay.down = [];
  await (await open()).fixAudit({ lockfileOnly: true });
  expect(lock()).toContain("v@1.0.1");
});

test("outdated needs no manifest offline of a version that it does not name", async () => {
  const later = { "a@1.1.0": {}, "a@1.2.0": {}, "a@2.0.0": {}, "a@3.0.0": {} };
  const { open } = await start({ a: "^1" }, { "a@1.0.0": {} }, later);
  await (await open()).resolve({ dependencies: { a: "1.0.0", b: "npm:a@^1" } });
  expect((await (await open({ offline: true })).outdated()).dependencies).toMatchObject([
    { current: "1.0.0", wanted: "1.2.0", resolvable: "3.0.0", latest: "3.0.0" },
  ]);
});

test("offline, an answer wins over an earlier document, though the name's `modified` has not moved", async () => {
  const { upstream, relay, open } = await start({ a: "1" }, { "a@1.0.0": {} }, {});
  await (await open()).info("a");
  // It has the time of the first version.
  upstream.publish({ "a@1.1.0": {} });
  relay.server = await startTestServer({ upstream: upstream.url });
  await (await open()).resolve({ dependencies: { a: "1" } });
  expect((await (await open({ offline: true })).info("a")).version).toBe("1.1.0");
});
