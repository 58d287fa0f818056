import { join } from "node:path";
import { sql } from "kysely";
import { expect, onTestFinished, test, vi } from "vitest";
import { openEmbeddedDatabase } from "../../server/catalog/embedded.js";
import { readinessCheck } from "../../server/http/readiness.js";
import { openState } from "../../server/state.js";
import { filesBelow, temporaryFolder } from "../support/bundles.js";
import { addGroup, groupNames, testDatabaseContract, UNAVAILABLE } from "./database-contract.js";

testDatabaseContract(() => {
  const path = join(temporaryFolder(), "catalog.db");
  return (opening, lockTimeoutMs) => openEmbeddedDatabase(path, opening, lockTimeoutMs);
});

test("a full database is an outage that keeps its cause, and a failed commit leaves it usable", async () => {
  const database = await openEmbeddedDatabase(":memory:");
  onTestFinished(() => database.destroy());
  await sql`pragma stored.max_page_count = 1`.execute(database);
  const overflowing = database.transaction().execute(async (transaction) => {
    await addGroup(transaction, "before");
    await addGroup(transaction, "x".repeat(100_000)).catch(() => addGroup(transaction, "after"));
  });
  await expect(overflowing).rejects.toMatchObject({ ...UNAVAILABLE, cause: { message: "database or disk is full" } });

  const uncommittable = database.transaction().execute(async (transaction) => {
    await sql`pragma defer_foreign_keys = on`.execute(transaction);
    await transaction.insertInto("memberships").values({ user_name: "nobody", group_name: "none" }).execute();
  });
  await expect(uncommittable).rejects.toThrow("FOREIGN KEY");
  await addGroup(database, "later");
  expect(await groupNames(database)).toEqual(["later"]);
});

test("a place with no catalog is left alone unless one is to be made", async () => {
  const folder = temporaryFolder();
  await expect(openState({ data: join(folder, "data") }, { create: false })).rejects.toThrow("holds no catalog");
  expect(filesBelow(folder)).toEqual([]);
});

test("readiness needs both parts, and callers share one question to the blob store", async () => {
  const state = await openState({ data: temporaryFolder() });
  const check = vi.spyOn(state.blobs, "check");
  const ready = readinessCheck(state);
  await Promise.all([ready(), ready(), ready()]);
  expect(check).toHaveBeenCalledOnce();
  check.mockRejectedValueOnce(new Error("No route to a host"));
  await expect(readinessCheck(state)()).rejects.toThrow(/^The blob store does not answer$/);
  await state.close();
  await expect(ready()).rejects.toThrow(/^The catalog does not answer$/);
});
