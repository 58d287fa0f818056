import { existsSync, rmSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { backUpState, collectGarbage, restoreState, verifyState } from "../../../server/index.js";
import { integrityOf, temporaryFolder } from "../../support/bundles.js";
import { packument, startRegistry } from "../../support/registry.js";
import { download, startTestServer } from "../../support/server.js";
import { testGuardContract } from "./guard-contract.js";
import { addOrphan, blobPath, openTestState } from "./support.js";

const lint = (version: string) => ({ name: "lint", version });

testGuardContract(() => ({ data: temporaryFolder() }));

test("gc removes orphans, unpublished versions, old cache and abandoned uploads, and nothing else", async () => {
  const theirs = Buffer.from("a tarball of the upstream");
  const upstream = await startRegistry({
    "/a": packument({ "1.0.0": { dist: { integrity: integrityOf(theirs), tarball: "/a.tgz" } } }),
    "/a.tgz": (response) => response.end(theirs),
  });
  const server = await startTestServer({ upstream: upstream.url });
  const { data } = server;
  const [, unpublished] = [await server.publish(lint("1.0.0")), await server.publish(lint("2.0.0"))];
  const headers = { authorization: `Bearer ${server.token}` };
  await fetch(`${server.url}/lint/-/lint-2.0.0.tgz/-rev/2`, { method: "DELETE", headers });
  await download(`${server.url}/a/-/a-1.0.0.tgz`);
  await addOrphan(await openTestState({ data }), Buffer.from("orphan"));
  await expect.poll(async () => (await verifyState({ data })).intact.count, { timeout: 30_000 }).toBe(2);
  const [abandoned, underWay] = ["abandoned", "under-way"].map((name) => join(data, "blobs/staged", name));
  for (const path of [abandoned, underWay]) writeFileSync(path, "half");
  utimesSync(abandoned, new Date(), new Date(Date.now() - 2 * 60 * 60_000));

  const [garbage, none] = [
    { count: 2, bytes: unpublished.length + 6 },
    { count: 0, bytes: 0 },
  ];
  // A store's clock may be ahead of ours, and Swift rounds its times up.
  const soon = new Date(Date.now() + 10 * 60_000);
  for (const content of [unpublished, theirs]) utimesSync(blobPath(data, content), soon, soon);
  const all = { grace: "0s", upstreamAge: "0s" };
  const removed = { unreferenced: garbage, upstream: { count: 1, bytes: theirs.length }, spared: none };
  expect(await collectGarbage({ data }, { ...all, dryRun: true })).toMatchObject(removed);
  expect(await collectGarbage({ data })).toMatchObject({
    unreferenced: none,
    upstream: none,
    spared: garbage,
    abandonedUploads: 1,
  });
  expect(await collectGarbage({ data }, all)).toMatchObject({ ...removed, abandonedUploads: 0 });
  expect([existsSync(abandoned), existsSync(underWay)]).toEqual([false, true]);
  expect(await verifyState({ data })).toMatchObject({ ok: true, intact: { count: 1 }, unreferenced: none });

  await server.publish(lint("2.0.0"));
  expect(await download(`${server.url}/lint/-/lint-2.0.0.tgz`)).toEqual(unpublished);
  expect(await download(`${server.url}/a/-/a-1.0.0.tgz`)).toEqual(theirs);
});

test("gc leaves another catalog's store alone, even for a catalog that was restored from it", async () => {
  const server = await startTestServer();
  const [blobs, backup, copy, stranger] = [
    join(server.data, "blobs"),
    temporaryFolder(),
    temporaryFolder(),
    temporaryFolder(),
  ];
  await server.publish(lint("1.0.0"));
  await backUpState(server, backup);
  await restoreState({ data: copy }, backup);
  const newer = await server.publish(lint("2.0.0"));
  await openTestState({ data: stranger });
  const collect = (data: string, adopt = false) => collectGarbage({ data, blobs }, { grace: "0s", adopt });

  await expect(collect(stranger)).rejects.toThrow("has published none of its tarballs");
  await expect(collect(copy)).rejects.toThrow("this store has no mark");
  await collect(server.data);
  await expect(collect(copy)).rejects.toThrow("holds the mark of one");
  expect(existsSync(blobPath(server.data, newer))).toBe(true);
  expect(await collect(copy, true)).toMatchObject({ unreferenced: { count: 1 } });
  await expect(collect(server.data)).rejects.toThrow("holds the mark of one");
});

test("verify names each lost version, and publishing the same bytes mends it", async () => {
  const server = await startTestServer();
  const [missing, damaged] = [await server.publish(lint("1.0.0")), await server.publish(lint("2.0.0"))];
  rmSync(blobPath(server.data, missing));
  writeFileSync(blobPath(server.data, damaged), Buffer.from(damaged).reverse());
  const faults = [
    { id: "lint@1.0.0", problem: "missing" },
    { id: "lint@2.0.0", problem: "damaged" },
  ];
  expect(await verifyState(server)).toMatchObject({ ok: false, faults });

  const backup = temporaryFolder();
  expect(await backUpState(server, backup)).toMatchObject({ blobs: { count: 0 }, faults });
  expect(await restoreState({ data: temporaryFolder() }, backup)).toMatchObject({ faults });

  for (const version of ["1.0.0", "2.0.0"]) await server.publish(lint(version));
  expect(await verifyState(server)).toMatchObject({ ok: true, intact: { count: 2 } });
});
