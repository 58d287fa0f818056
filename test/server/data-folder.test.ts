// What a closed server leaves in its data folder, and who can read it.
import { spawnSync } from "node:child_process";
import * as fs from "node:fs";
import { join, relative } from "node:path";
import { fileURLToPath } from "node:url";
import { sql } from "kysely";
import { gte } from "semver";
import { extract } from "tar";
import { describe, expect, onTestFinished, test } from "vitest";
import { withCollectorLock } from "../../server/catalog/collector-lock.js";
import { backUpState, collectGarbage, importVerdaccio, restoreState, verifyState } from "../../server/index.js";
import { openState, type ServerState } from "../../server/state.js";
import { temporaryFolder } from "../support/bundles.js";
import { startTestServer } from "../support/server.js";
import { addGroup, groupNames } from "./database-contract.js";

const MANIFEST = { name: "a", version: "1.0.0" };

async function openIn(data: string, onWarning?: (message: string) => void): Promise<ServerState> {
  const state = await openState({ data }, { create: true, onWarning });
  onTestFinished(() => state.close());
  return state;
}

test("SQLite is one that loses no commit when two processes write and checkpoint at once", async () => {
  const { database } = await openIn(temporaryFolder());
  const { rows } = await sql<{ version: string }>`select sqlite_version() as version`.execute(database);
  expect(rows[0].version).toSatisfy((version: string) => gte(version, "3.51.3"));
});

test("a commit is flushed to the log, and no table can be made outside the file", async () => {
  const { database } = await openIn(temporaryFolder());
  expect((await sql`pragma stored.journal_mode`.execute(database)).rows).toEqual([{ journal_mode: "wal" }]);
  expect((await sql`pragma stored.synchronous`.execute(database)).rows).toEqual([{ synchronous: 2 }]);
  await expect(sql`CREATE TABLE astray (id)`.execute(database)).rejects.toThrow();
});

describe.runIf(process.platform === "linux" && !process.env.TEST_POSTGRES)("closing", () => {
  function openFilesIn(folder: string): string[] {
    const paths = fs.readdirSync("/proc/self/fd").map((fd) => `/proc/self/fd/${fd}`);
    const targets = paths.filter((path) => fs.existsSync(path)).map((path) => fs.readlinkSync(path));
    return targets.filter((target) => target.startsWith(fs.realpathSync(folder)));
  }

  function isLocked(path: string): boolean {
    const ownLock = new RegExp(` ${process.pid} \\w+:\\w+:${fs.statSync(path).ino} `);
    return ownLock.test(fs.readFileSync("/proc/locks", "utf8"));
  }

  /** Another process makes the copy, since this one would lose its locks. */
  async function groupsInDatabaseFile(data: string): Promise<string[]> {
    const copy = temporaryFolder();
    spawnSync("cp", [join(data, "catalog.db"), copy]);
    return groupNames((await openIn(copy)).database);
  }

  test("a closed server has no file open and leaves no log, however often it is closed", async () => {
    const { data, publish, close } = await startTestServer();
    await publish(MANIFEST);
    expect(openFilesIn(data)).toHaveLength(3);
    await Promise.race([close(), close()]);
    expect(openFilesIn(data)).toEqual([]);
    expect(fs.readdirSync(data)).toEqual(["blobs", "catalog.db"]);
    await close();
  });

  test("a start that fails leaves no file open", async () => {
    const port = Number(new URL((await startTestServer()).url).port);
    const folder = temporaryFolder({ "foreign/catalog.db": "no database ".repeat(100), "blocked/blobs": "" });
    const newer = await openIn(join(folder, "newer"));
    await newer.database.insertInto("migrations").values({ number: 999, applied_at: "" }).execute();
    await newer.close();
    for (const name of ["foreign", "blocked", "newer", "sound"]) {
      await expect(startTestServer({ data: join(folder, name), port })).rejects.toThrow();
      expect(openFilesIn(folder)).toEqual([]);
    }
  });

  test("no operation leaves a file open, whether it works or fails", async () => {
    const folder = temporaryFolder({ "storage/.verdaccio-db.json": '{"list":[]}' });
    const [data, backup] = [join(folder, "data"), join(folder, "backup")];
    for (const operate of [
      () => importVerdaccio({ data }, join(folder, "storage")),
      () => verifyState({ data }),
      () => collectGarbage({ data }),
      () => backUpState({ data }, backup),
      () => expect(backUpState({ data }, backup)).rejects.toThrow("not empty"),
      () => restoreState({ data: join(folder, "restored") }, backup),
    ]) {
      await operate();
      expect(openFilesIn(folder)).toEqual([]);
    }
  });

  test("the log is in the database file though another connection stays open, once that has done reading", async () => {
    const data = temporaryFolder();
    const [writer, reader] = [await openIn(data), await openIn(data)];
    const snapshot = await reader.database.startTransaction().setAccessMode("read only").execute();
    await groupNames(snapshot);
    await addGroup(writer.database, "latest");
    setTimeout(() => void snapshot.rollback().execute(), 50);
    await writer.close();
    expect(await groupsInDatabaseFile(data)).toEqual(["latest"]);
  });

  test("a reader that keeps the log out of the database file is a warning, and nothing is lost", async () => {
    const data = temporaryFolder();
    const warnings: string[] = [];
    const [writer, reader] = [await openIn(data, (message) => warnings.push(message)), await openIn(data)];
    const snapshot = await reader.database.startTransaction().setAccessMode("read only").execute();
    await groupNames(snapshot);
    await addGroup(writer.database, "latest");
    await writer.close();
    expect(warnings).toEqual([expect.stringContaining("only in catalog.db-wal")]);
    await snapshot.rollback().execute();
    await reader.close();
    expect(openFilesIn(data)).toEqual([]);
    expect(await groupsInDatabaseFile(data)).toEqual(["latest"]);
  });

  test("a second server and an operation in the same process leave the first its locks", async () => {
    const data = temporaryFolder();
    const { database } = await openIn(data);
    await withCollectorLock(database, { mode: "shared" }, async () => {
      const files = ["catalog.db", "catalog.db-shm", "catalog.db-gc"].map((name) => join(data, name));
      for (const file of files) fs.chmodSync(file, 0o644);
      await (await startTestServer({ data })).close();
      await backUpState({ data }, temporaryFolder());
      expect(files.filter(isLocked)).toEqual(files);
    });
  });
});

describe.skipIf(process.platform === "win32" || process.env.TEST_POSTGRES)("other users", () => {
  function openToOthers(folder: string): string[] {
    const entries = fs.readdirSync(folder, { recursive: true, withFileTypes: true });
    const paths = entries.map((entry) => join(entry.parentPath, entry.name));
    return paths.filter((path) => fs.statSync(path).mode & 0o077).map((path) => relative(folder, path));
  }

  function openFolder(): string {
    const folder = temporaryFolder();
    fs.chmodSync(folder, 0o755);
    return folder;
  }

  test("can read nothing that a server or an operation makes, whatever the folder's mode and the umask", async () => {
    const umask = process.umask(0);
    onTestFinished(() => void process.umask(umask));
    const [data, blobs, backup, restored] = [openFolder(), openFolder(), openFolder(), openFolder()];
    await (await startTestServer({ data, blobs })).publish(MANIFEST);
    const state = await openState({ data, blobs });
    const upload = await state.blobs.stage([Buffer.from("an upload under way")]);
    onTestFinished(() => upload.release().then(() => state.close()));
    await backUpState({ data, blobs }, backup);
    await restoreState({ data: restored }, backup);
    expect(fs.readdirSync(data)).toEqual(["catalog.db", "catalog.db-gc", "catalog.db-shm", "catalog.db-wal"]);
    expect([data, blobs, backup, restored].flatMap(openToOthers)).toEqual([]);
  });

  test("lose their rights to a released server's files at the start", async () => {
    const folder = temporaryFolder();
    await extract({ file: fileURLToPath(new URL("fixtures/killed-server.tgz", import.meta.url)), cwd: folder });
    const data = join(folder, "data");
    fs.writeFileSync(join(data, "catalog.db-gc"), "");
    spawnSync("chmod", ["-R", "go+rX", data]);
    await startTestServer({ data });
    expect(openToOthers(data)).toEqual(["blobs"]);
  });

  test("are warned of where their rights cannot be taken away", async () => {
    const data = temporaryFolder({ "blobs/staged/recent": "" });
    // Not even root can change the mode of a link to itself.
    fs.symlinkSync("ab", join(data, "blobs/ab"));
    const lines: string[] = [];
    await startTestServer({ data, log: { write: (line) => void lines.push(line) }, logLevel: "warn" });
    await backUpState({ data }, temporaryFolder(), { onWarning: (message) => lines.push(message) });
    const warning = expect.stringContaining(`Other users may be able to read ${join(data, "blobs/ab")}`);
    expect(lines).toEqual([warning, warning]);
  });

  test.runIf(process.geteuid?.() === 0)("such as root leave the collector's lock to the catalog's owner", async () => {
    const data = temporaryFolder();
    await (await openIn(data)).close();
    fs.chownSync(join(data, "catalog.db"), 4321, 4321);
    await verifyState({ data });
    expect(fs.statSync(join(data, "catalog.db-gc")).uid).toBe(4321);
  });
});
