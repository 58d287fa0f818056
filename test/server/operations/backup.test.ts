import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { backUpState, restoreState, verifyState } from "../../../server/index.js";
import { asAnyCatalog, TABLES } from "../../../server/operations/backup/format.js";
import { filesBelow, temporaryFolder } from "../../support/bundles.js";
import { fillSample, SAMPLE_ADMIN_TOKEN } from "../../support/sample-state.js";
import { startTestServer } from "../../support/server.js";
import { blobPath, openTestState } from "./support.js";

/** The rows of every table that is not transient, in one order. */
async function rowsOf(data: string): Promise<Record<string, string[]>> {
  const database = asAnyCatalog((await openTestState({ data })).database);
  const tables: Record<string, string[]> = {};
  for (const [name, saving] of Object.entries(TABLES)) {
    const rows = saving === "transient" ? [] : await database.selectFrom(name).selectAll().execute();
    // A running server stores a token's last use whenever it likes.
    tables[name] = rows.map((row) => JSON.stringify({ ...row, used_at: undefined })).sort();
  }
  return tables;
}

test("every table is backed up, derived or declared transient", async () => {
  const { database } = await openTestState({ data: temporaryFolder() });
  const tables = await database.introspection.getTables();
  expect(tables.map(({ name }) => name).sort()).toEqual(Object.keys(TABLES).sort());
});

test("a restore gives back every row of a running server, from a folder for its owner alone", async () => {
  const server = await startTestServer({ adminToken: SAMPLE_ADMIN_TOKEN });
  await fillSample(server.url);
  // Several pages, and lines that no one read holds.
  const owners = Array.from({ length: 450 }, (_, index) => ({ name: "lint", user_name: `${"é".repeat(index)}.` }));
  const { database } = await openTestState(server);
  await database.insertInto("owners").values(owners).execute();
  await database.insertInto("downloads").values({ name: "lint", day: "2026-01-01", count: 3 }).execute();
  const long = { name: "long", version: "1.0.0", dependencies: { lint: "^1" } };
  await server.publish(long, { "README.md": "\u{1f426}\u2028".repeat(30_000) });

  const [backup, data] = [join(temporaryFolder(), "new/backup"), temporaryFolder()];
  const report = await backUpState(server, backup);
  expect(report).toMatchObject({ blobs: { count: 4 }, faults: [] });
  expect(await restoreState({ data }, backup)).toEqual(report);
  expect(await rowsOf(data)).toEqual(await rowsOf(server.data));
  expect(await verifyState({ data })).toMatchObject({ ok: true, intact: report.blobs, unreferenced: { count: 0 } });
  const paths = ["", ...readdirSync(backup, { recursive: true, encoding: "utf8" })];
  if (process.platform !== "win32")
    expect(paths.filter((path) => statSync(join(backup, path)).mode & 0o077)).toEqual([]);
});

test("a damaged backup is refused by name, and the restore can be run again", async () => {
  const server = await startTestServer();
  const tarball = await server.publish({ name: "lint", version: "1.0.0" });
  const [backup, data] = [temporaryFolder(), temporaryFolder()];
  await backUpState(server, backup);
  const cut = (bytes: Buffer) => bytes.subarray(0, -9);
  const raise = (field: string) => (bytes: Buffer) => JSON.stringify({ ...JSON.parse(String(bytes)), [field]: 999 });
  const damages: [string, ((bytes: Buffer) => Buffer | string) | undefined, string | RegExp][] = [
    [join(backup, "manifest.json"), undefined, "cut off: it has no manifest.json"],
    [join(backup, "manifest.json"), cut, "manifest.json"],
    [join(backup, "manifest.json"), raise("format"), "has format 999"],
    [join(backup, "manifest.json"), raise("schema"), "has schema 999"],
    [join(backup, "rows/tags.jsonl"), () => "", "rows/tags.jsonl was cut off or changed"],
    [join(backup, "blobs.jsonl"), undefined, "blobs.jsonl is missing"],
    [blobPath(backup, tarball), cut, /lint@1\.0\.0.* was cut off or changed/],
    [blobPath(backup, tarball), undefined, /lint@1\.0\.0.* is missing/],
  ];
  for (const [path, change, message] of damages) {
    const whole = readFileSync(path);
    if (change) writeFileSync(path, change(whole));
    else rmSync(path);
    await expect(restoreState({ data }, backup)).rejects.toThrow(message);
    writeFileSync(path, whole);
  }
  expect(await restoreState({ data }, backup)).toMatchObject({ blobs: { count: 1 } });
  await expect(restoreState({ data }, backup)).rejects.toThrow("is in use");
});

test("neither a backup nor a restore replaces anything", async () => {
  const server = await startTestServer();
  const [backup, other] = [temporaryFolder(), temporaryFolder({ "notes.txt": "mine" })];
  await backUpState(server, backup);
  for (const folder of [backup, other]) {
    const before = filesBelow(folder);
    await expect(backUpState(server, folder)).rejects.toThrow("is not empty");
    expect(filesBelow(folder)).toEqual(before);
  }
  await expect(restoreState(server, backup)).rejects.toThrow("a server has started on");
  const absent = join(other, "absent");
  await expect(backUpState({ data: absent }, absent)).rejects.toThrow("holds no catalog");
  expect(existsSync(absent)).toBe(false);
});

// Root can read a file of any mode, so these stand in for one that is closed to the server's user.
test.runIf(process.platform !== "win32").each([
  { code: "EISDIR", block: (path: string) => void mkdirSync(path) },
  { code: "ELOOP", block: (path: string) => symlinkSync(path, path) },
])("a tarball whose file gives $code is named, and the rest are verified and backed up", async ({ code, block }) => {
  const server = await startTestServer({ onError: () => undefined });
  const path = blobPath(server.data, await server.publish({ name: "lint", version: "1.0.0" }));
  await server.publish({ name: "other", version: "1.0.0" });
  rmSync(path);
  block(path);
  const reason = expect.stringContaining(code);
  const faults = [{ id: "lint@1.0.0", problem: "unreadable", reason }];
  expect(await verifyState(server)).toMatchObject({ ok: false, intact: { count: 1 }, faults });
  expect(await backUpState(server, temporaryFolder())).toMatchObject({ blobs: { count: 1 }, faults });
  const response = await fetch(`${server.url}/lint/-/lint-1.0.0.tgz`);
  expect([response.status, await response.json()]).toMatchObject([503, { error: reason }]);
});
