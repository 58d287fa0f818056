// What keeps gc from hurting anyone, which rests on a lock that each database provides in its own way.
import { buffer } from "node:stream/consumers";
import { expect, test, vi } from "vitest";
import { isCollecting, withCollectorLock } from "../../../server/catalog/collector-lock.js";
import { backUpState, collectGarbage } from "../../../server/index.js";
import { type ConfirmBlob, keepBlob } from "../../../server/publish/keep-blob.js";
import type { ServerState, StateSettings } from "../../../server/state.js";
import { integrityOf, temporaryFolder } from "../../support/bundles.js";
import { addOrphan, openTestState } from "./support.js";

const CONTENT = Buffer.from("what one writer stores while gc runs");
const HASH = integrityOf(CONTENT);
/** These catalogs have published nothing, so gc would doubt that the store is theirs. */
const AT_ONCE = { grace: "0s", adopt: true };

/** Stores `CONTENT`, and runs `between` after each commit of the blob and before its row. */
async function write(state: ServerState, between: () => Promise<unknown> = async () => undefined): Promise<void> {
  const writeRow = async (confirm: ConfirmBlob) => {
    await between();
    await state.database.transaction().execute(async (transaction) => {
      await confirm(transaction);
      await transaction
        .insertInto("upstream_tarballs")
        .values({ registry: "", name: "a", listed: HASH, sha512: HASH })
        .execute();
    });
  };
  const staged = await state.blobs.stage([CONTENT]);
  await keepBlob(state, staged, HASH, writeRow).finally(() => staged.release());
}

const stored = async ({ blobs }: ServerState) => buffer(await blobs.read(HASH));
const condemn = ({ database }: ServerState) =>
  database.insertInto("condemned_blobs").values({ integrity: HASH, state: "removing" }).execute();

export function testGuardContract(newPlace: () => Promise<StateSettings> | StateSettings): void {
  test.each([1, 2])("a blob outlasts %i gc between it and its row", async (runs) => {
    const place = await newPlace();
    const state = await openTestState(place);
    // The writer then starts out with a note of an earlier gc.
    await addOrphan(state, CONTENT);
    await collectGarbage(place, AT_ONCE);
    let removed = 0;
    const between = vi
      .fn(async () => undefined)
      .mockImplementationOnce(async () => {
        for (let run = 0; run < runs; run++) removed += (await collectGarbage(place, AT_ONCE)).unreferenced.count;
      });
    await write(state, between);
    expect([removed, await stored(state)]).toEqual([1, CONTENT]);
  });

  test("a writer waits for a removal under way, and not for one whose gc has died", async () => {
    const state = await openTestState(await newPlace());
    const committed = vi.fn(async () => undefined);
    let writing: Promise<void> | undefined;
    await withCollectorLock(state.database, { mode: "exclusive" }, async () => {
      await condemn(state);
      writing = write(state, committed);
      for (let turn = 0; turn < 3; turn++) await addOrphan(state, Buffer.from([turn]));
      expect(await isCollecting(state.database)).toBe(true);
      expect(committed).not.toHaveBeenCalled();
      await state.blobs.remove(HASH);
    });
    await writing;
    expect(await stored(state)).toEqual(CONTENT);
  });

  test("gc and backups take turns, and backups need not", async () => {
    const place = await newPlace();
    const { database } = await openTestState(place);
    const onWait = vi.fn();
    let waiting: Promise<unknown> | undefined;
    await withCollectorLock(database, { mode: "shared" }, async () => {
      await backUpState(place, temporaryFolder(), { onWait });
      expect(onWait).not.toHaveBeenCalled();
      waiting = collectGarbage(place, { onWait });
      await vi.waitUntil(() => onWait.mock.calls.length === 1, { timeout: 30_000, interval: 5 });
    });
    await waiting;
    await withCollectorLock(database, { mode: "exclusive" }, async () => {
      waiting = backUpState(place, temporaryFolder(), { onWait });
      await vi.waitUntil(() => onWait.mock.calls.length === 2, { timeout: 30_000, interval: 5 });
    });
    expect(await waiting).toMatchObject({ faults: [] });
  });
}
