// What the catalog promises on either database. Each handle stands for a process of its own.
import { sql } from "kysely";
import { expect, onTestFinished, test } from "vitest";
import { Accounts } from "../../server/accounts/accounts.js";
import { AuditLog } from "../../server/accounts/audit-log.js";
import { NOBODY } from "../../server/accounts/caller.js";
import { Catalog } from "../../server/catalog/catalog.js";
import { ChangeFeed } from "../../server/catalog/changes.js";
import { type CatalogOpenOptions, LATEST_SCHEMA } from "../../server/catalog/migrations.js";
import type { Database } from "../../server/catalog/schema.js";
import { SigningKeys } from "../../server/signing/keys.js";

export type Opener = (opening: CatalogOpenOptions, lockTimeoutMs?: number) => Promise<Database>;

export const UNAVAILABLE = { code: "SERVER_UNAVAILABLE", message: "The catalog is unavailable" };

export function addGroup(database: Database, name: string) {
  return database.insertInto("user_groups").values({ name }).execute();
}

export async function groupNames(database: Database): Promise<string[]> {
  return (await database.selectFrom("user_groups").select("name").orderBy("name").execute()).map(({ name }) => name);
}

function publish(database: Database, name: string, version: string, { content = "a", description = "" } = {}) {
  const manifest = JSON.stringify({ name, version, description });
  const sizes = { packedBytes: 2 ** 32, unpackedBytes: 2 ** 40, files: 1 };
  const publication = { version, integrity: content, shasum: "", ...sizes, manifest, publisher: "admin" };
  return new Catalog(database).write(name, async (draft) => {
    if (!draft.before) await draft.create("admin");
    return draft.publish({ ...publication, readme: description, deprecated: undefined }, ["latest"]);
  });
}

/** `newPlace` gives a way to open one place, which is empty so far. */
export function testDatabaseContract(newPlace: () => Opener | Promise<Opener>): void {
  async function place() {
    const opener = await newPlace();
    return async ({ create = true, lockTimeoutMs }: { create?: boolean; lockTimeoutMs?: number } = {}) => {
      const database = await opener({ create }, lockTimeoutMs);
      onTestFinished(() => database.destroy());
      return database;
    };
  }

  async function twoProcesses(): Promise<[Database, Database]> {
    const open = await place();
    return [await open(), await open()];
  }

  test("those who start together migrate once and share one key, and a newer schema is refused", async () => {
    const open = await place();
    await expect(open({ create: false })).rejects.toThrow("holds no catalog");
    const all = await Promise.all([open(), open(), open()]);
    const keys = await Promise.all(all.map((database) => SigningKeys.open(database, new ChangeFeed(database))));
    expect(new Set(keys.map(({ current }) => current)).size).toBe(1);
    const rotated = await keys[0].rotate("admin");

    const later = await open({ create: false });
    expect(await later.selectFrom("migrations").select("number").execute()).toHaveLength(LATEST_SCHEMA);
    const listed = (await SigningKeys.open(later, new ChangeFeed(later))).list();
    expect(listed.map(({ keyid, expires }) => [keyid === rotated, expires === null])).toEqual([
      [true, true],
      [false, false],
    ]);
    await later.insertInto("migrations").values({ number: 999, applied_at: "" }).execute();
    await expect(open()).rejects.toMatchObject({ code: "NEWER_FORMAT", message: expect.stringMatching(/schema 999/) });
  });

  test("racing versions all land, and of rivals for a version or a name exactly one wins", async () => {
    const both = await twoProcesses();
    const versions = ["1.0.0", "1.10.0", "1.2.0", "1.9.0"];
    await Promise.all(versions.map((version, index) => publish(both[index % 2], "a", version)));
    const bundle = await new Catalog(both[0]).read("a");
    expect([...(bundle?.versions.keys() ?? [])].sort()).toEqual(versions);
    expect(bundle).toMatchObject({ revision: 4, tags: new Map([["latest", "1.10.0"]]) });
    expect(bundle?.versions.get("1.0.0")).toMatchObject({ packedBytes: 2 ** 32, unpackedBytes: 2 ** 40, files: 1 });

    const race = async (write: (database: Database, index: number) => Promise<string>) =>
      (await Promise.all(both.map((database, index) => write(database, index).catch((error) => error.code)))).sort();
    const forVersion = await race((database, index) => publish(database, "a", "2.0.0", { content: `${index}` }));
    expect(forVersion).toEqual(["VERSION_TAKEN", "created"]);
    expect(await race((database, index) => publish(database, "bB"[index], "1.0.0"))).toEqual(["CONFLICT", "created"]);
  });

  test("accounts sort by bytes, hold any text, and are audited without a gap", async () => {
    const both = await twoProcesses();
    const accounts = both.map((database) => new Accounts(database));
    const names = ["a-z", "a.b", "a1", "a_a", "aa"];
    await Promise.all(names.map((name, index) => accounts[index % 2].users.add("admin", { name })));
    expect((await accounts[0].users.list()).map(({ name }) => name)).toEqual([...names, "admin"]);
    expect(await accounts[0].findUser("aa\0")).toBeUndefined();

    const { token, key } = await accounts[0].tokens.create("admin", "aa", { label: "a\0b\ud800'😀" }, "created");
    expect(await accounts[1].tokens.find(token)).toMatchObject({ user: "aa", label: "a\ufffdb\ufffd'😀" });
    await accounts[1].tokens.revoke("admin", key);
    expect(await accounts[0].tokens.find(token)).toBeUndefined();

    const audit = new AuditLog(both[0]);
    const entries = await audit.list({ before: Number.MAX_SAFE_INTEGER });
    expect(entries.map(({ number }) => number)).toEqual([7, 6, 5, 4, 3, 2, 1]);
    expect(await audit.list({ subject: "aa" })).toHaveLength(3);
  });

  test("search finds the same, whatever the words", async () => {
    const database = await (await place())();
    const noise = Array.from({ length: 4000 }, (_, index) => String.fromCodePoint(0x4e00 + ((index * 7919) % 20_000)));
    await publish(database, "lint", "1.0.0", { description: "Checks a café's \0 code \ud800" });
    await publish(database, "format", "1.0.0", { description: `Goes with lint ${noise.join("")}` });
    const find = async (text: string, from = 0) => {
      const page = await new Catalog(database).search({ text, from, size: 10, caller: NOBODY });
      return [page.total, ...page.hits.map(({ name }) => name)];
    };
    expect(await find("lint")).toEqual([2, "lint", "format"]);
    expect(await find("CAFE\0")).toEqual([1, "lint"]);
    expect(await find("x%' or _")).toEqual([0]);
    expect(await find("lint", 2 ** 40)).toEqual([2]);
  });

  test("a failed statement loses its whole transaction, even if the failure is caught", async () => {
    const database = await (await place())();
    const write = database.transaction().execute(async (transaction) => {
      await addGroup(transaction, "a");
      await addGroup(transaction, "a").catch(() => undefined);
    });
    await expect(write).rejects.toThrow(/unique/i);
    await expect(sql`select absent from users`.execute(database)).rejects.toThrow(/column/);
    await addGroup(database, "b");
    expect(await groupNames(database)).toEqual(["b"]);
  });

  test("a snapshot sees one state, and holds up no writer", async () => {
    const [reader, writer] = await twoProcesses();
    const snapshot = await reader.startTransaction().setAccessMode("read only").execute();
    expect(await groupNames(snapshot)).toEqual([]);
    await addGroup(writer, "a");
    expect(await groupNames(snapshot)).toEqual([]);
    await snapshot.commit().execute();
    expect(await groupNames(reader)).toEqual(["a"]);
  });

  test("reading goes on while writers wait for the lock, and a lock that cannot be had is an outage", async () => {
    const open = await place();
    const [holder, patient, hasty] = [await open(), await open(), await open({ lockTimeoutMs: 50 })];
    const held = await holder.startTransaction().execute();
    const waiting = Array.from({ length: 12 }, (_, index) => addGroup(patient, `${index}`));
    await expect(addGroup(hasty, "hasty")).rejects.toMatchObject(UNAVAILABLE);
    expect(await groupNames(patient)).toEqual([]);
    await held.rollback().execute();
    await Promise.all(waiting);
    expect(await groupNames(hasty)).toHaveLength(12);
  });

  test("a writer that never rests still lets another in", async () => {
    const [busy, other] = await twoProcesses();
    const held = await busy.startTransaction().execute();
    const waiting = addGroup(other, "other");
    await new Promise(setImmediate);
    await held.commit().execute();
    while ((await busy.transaction().execute(groupNames)).length === 0);
    await expect(waiting).resolves.toHaveLength(1);
  });
}
