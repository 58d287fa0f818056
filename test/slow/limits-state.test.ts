// The limits on what a server keeps, and for how long, at their edges and one past them.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { Accounts } from "../../server/accounts/accounts.js";
import { NOBODY } from "../../server/accounts/caller.js";
import { hashOf } from "../../server/accounts/tokens.js";
import { Catalog } from "../../server/catalog/catalog.js";
import { openEmbeddedDatabase } from "../../server/catalog/embedded.js";
import { importVerdaccio } from "../../server/index.js";
import { bundleTarball, temporaryFolder } from "../support/bundles.js";
import { startTestServer } from "../support/server.js";

const DAY_MS = 86_400_000;
const MiB = 1024 * 1024;

async function openDatabase() {
  const database = await openEmbeddedDatabase(":memory:");
  onTestFinished(() => database.destroy());
  return database;
}

/** Stops the clock, and returns a way to set it to a time after that. */
function stopClock(): (ms: number) => void {
  const start = Date.now();
  vi.setSystemTime(start);
  onTestFinished(() => void vi.useRealTimers());
  return (ms) => void vi.setSystemTime(start + ms);
}

test("a session lasts 7 days, and the oldest of 101 makes way", async () => {
  const { sessions } = new Accounts(await openDatabase());
  const setClock = stopClock();
  const hashes: string[] = [];
  const lasts = async (index: number) => (await sessions.find(hashes[index])) !== undefined;
  for (let count = 0; count <= 100; count++) {
    if (count === 100) expect(await lasts(0)).toBe(true);
    setClock(count);
    hashes.push(hashOf(await sessions.begin("admin")));
  }
  expect([await lasts(0), await lasts(1)]).toEqual([false, true]);
  setClock(7 * DAY_MS + 1);
  expect([await lasts(1), await lasts(2)]).toEqual([false, true]);
});

test("1,000 logins wait for a browser, for 10 minutes, or for 30 seconds if nobody may be there", async () => {
  const { browserLogins } = new Accounts(await openDatabase());
  const setClock = stopClock();
  const begin = (address: string, mayBeUnattended = false) =>
    browserLogins.begin({ address, client: "", mayBeUnattended });
  const logins = [await begin("script", true), await begin("person")];
  for (let count = logins.length; count < 1000; count++) await begin(`address ${count}`);
  await expect(begin("one more")).rejects.toMatchObject({ code: "TOO_MANY_REQUESTS" });

  const waiting = [];
  for (const ms of [29_999, 30_000, 599_999, 600_000]) {
    setClock(ms);
    waiting.push((await Promise.all(logins.map(({ done }) => browserLogins.collect(done)))).filter(Boolean).length);
  }
  expect(waiting).toEqual([2, 1, 1, 0]);
});

test.each([
  ["/-/npm/v1/tokens", (days: number) => ({ expires: days })],
  ["/-/rookery/v1/admin/tokens", (days: number) => ({ user: "admin", expiresInSeconds: days * 86_400 })],
])("a token from %s lasts to the millisecond, for up to 36,500 days", async (path, bodyFor) => {
  const { url, token: adminToken } = await startTestServer();
  const setClock = stopClock();
  const bearing = (token: string) => ({ headers: { authorization: `Bearer ${token}` } });
  const create = (days: number) =>
    fetch(url + path, { ...bearing(adminToken), method: "POST", body: JSON.stringify(bodyFor(days)) });
  expect([(await create(0)).status, (await create(36_501)).status]).toEqual([400, 400]);

  const { token } = await (await create(36_500)).json();
  const statuses = [];
  for (const ms of [36_500 * DAY_MS - 1, 36_500 * DAY_MS]) {
    setClock(ms);
    statuses.push((await fetch(`${url}/-/whoami`, bearing(token))).status);
  }
  expect(statuses).toEqual([200, 401]);
});

test("a search misses nothing however common its 16 longest words are, and counts to 1,000", async () => {
  const catalog = new Catalog(await openDatabase());
  const sizes = { packedBytes: 1, unpackedBytes: 1, files: 1 };
  const content = { version: "1.0.0", manifest: "{}", integrity: "", shasum: "", deprecated: undefined, ...sizes };
  const publish = (name: string, readme: string) =>
    catalog.write(name, async (draft) => {
      await draft.create("admin");
      await draft.publish({ ...content, readme, publisher: "admin" }, ["latest"]);
    });
  const count = async (...words: string[]) =>
    (await catalog.search({ text: words.join(" "), from: 0, size: 1, caller: NOBODY })).total;
  const common = Array.from("abcdefghijklmnop", (letter) => `common${letter}`);

  for (let number = 0; number < 998; number++) await publish(`a${number}`, common.join(" "));
  await publish("z", `${common.join(" ")} ox`);
  const totals = [await count("commona")];
  expect(await count(...common, "ox")).toBe(1);
  for (const name of ["b", "c"]) {
    await publish(name, common.join(" "));
    totals.push(await count("commona"));
  }
  expect(totals).toEqual([999, 1000, 1000]);
  expect([await count(...common.slice(1), "ox"), await count(...common, "ox")]).toEqual([1, 1]);
});

test("an import reads 256 MiB of metadata", async () => {
  const manifest = { name: "a", version: "1.0.0" };
  const storage = temporaryFolder({ ".verdaccio-db.json": { list: ["a"] }, "a/a-1.0.0.tgz": bundleTarball(manifest) });
  function importWith(bytes: number) {
    const metadata = Buffer.alloc(bytes, " ");
    metadata.write(JSON.stringify({ name: "a", versions: { "1.0.0": manifest } }));
    writeFileSync(join(storage, "a", "package.json"), metadata);
    return importVerdaccio({ data: temporaryFolder() }, storage);
  }
  const reason = `a/package.json is larger than ${256 * MiB} bytes`;
  expect(await importWith(256 * MiB + 1)).toMatchObject({ imported: { versions: 0 }, leftOut: [{ reason }] });
  expect(await importWith(256 * MiB)).toMatchObject({ imported: { versions: 1 }, leftOut: [] });
});
