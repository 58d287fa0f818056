import { expect, onTestFinished, test } from "vitest";
import { Surplus } from "../../../server/rules/surplus.js";
import { openState } from "../../../server/state.js";
import { startTestServer } from "../../support/server.js";
import { send } from "../../support/shared-catalog.js";
import { block } from "../incidents/support.js";
import { administer, runRetention } from "./contract.js";

const VERSIONS = ["1.0.0", "2.0.0", "3.0.0", "4.0.0"];

/** Each version of `top` needs the same one of `base`. */
async function start() {
  const server = await startTestServer();
  for (const version of VERSIONS) {
    await server.publish({ name: "base", version });
    await server.publish({ name: "top", version, dependencies: { base: version } });
  }
  await administer(server, "PUT", "retention/*", { releases: 1 });
  return server;
}

test.each([false, true])(
  "a tag or a publish after the first look is seen, with changes trimmed: %s",
  async (isTrimmed) => {
    const server = await start();
    const state = await openState({ data: server.data });
    onTestFinished(() => state.close());
    const { database } = state;
    const surplus = await Surplus.find(database, undefined);
    expect([surplus.groups(), surplus.of("base")]).toEqual([[["top"], ["base"]], VERSIONS.slice(0, 3)]);

    await send(server.url, "PUT /-/package/top/dist-tags/old", "1.0.0");
    await server.publish({ name: "late", version: "1.0.0", dependencies: { top: "2" } });
    await server.publish({ name: "other", version: "1.0.0" });
    if (isTrimmed) await database.deleteFrom("changes").where("name", "!=", "other").execute();
    await surplus.catchUp(database);
    expect([surplus.of("top"), surplus.of("base")]).toEqual([["3.0.0"], ["3.0.0"]]);

    await administer(server, "DELETE", "retention/*");
    await surplus.catchUp(database, ["top"]);
    expect([surplus.of("top"), surplus.of("base")]).toEqual([[], []]);
  },
);

test("the nearest policy decides, the young stay, and a run keeps to its target", async () => {
  const server = await start();
  const forecast = async (target?: string) => (await runRetention(server, { dryRun: true, target })).removed;
  expect([await forecast("base"), await forecast("top")]).toEqual([[], ["top@1.0.0", "top@2.0.0", "top@3.0.0"]]);
  await administer(server, "PUT", "retention/top", { releases: 3 });
  expect(await forecast()).toEqual(["top@1.0.0", "base@1.0.0"]);
  await administer(server, "PUT", "retention/top", { releases: 0, days: 1 });
  expect(await forecast()).toEqual([]);
  await administer(server, "PUT", "retention/top", { prereleases: 0 });
  expect(await forecast()).toEqual([]);

  await expect(administer(server, "PUT", "retention/top", { days: 1 })).rejects.toThrow("how many");
  await expect(runRetention(server, { dryrun: true })).rejects.toThrow("malformed");
  await administer(server, "DELETE", "retention/*");
  await expect(forecast("base")).rejects.toThrow("no retention for base");
});

test("blocked versions are not among the last that stay, and what a tag falls back to stays", async () => {
  const server = await start();
  const state = await openState({ data: server.data });
  onTestFinished(() => state.close());
  const surplus = await Surplus.find(state.database, "top");
  await block(server, "top@>=3");
  await surplus.catchUp(state.database);
  expect(surplus.of("top")).toEqual(["1.0.0"]);

  await administer(server, "PUT", "retention/top", { releases: 0 });
  expect((await runRetention(server, { target: "top" })).removed).toEqual(["top@1.0.0", "top@3.0.0"]);
});

test("two runs at once take each version once", async () => {
  const server = await start();
  const runs = await Promise.all([runRetention(server), runRetention(server)]);
  const ids = ["base", "top"].flatMap((name) => VERSIONS.slice(0, 3).map((version) => `${name}@${version}`));
  expect(runs.flatMap(({ removed }) => removed).sort()).toEqual(ids);
});
