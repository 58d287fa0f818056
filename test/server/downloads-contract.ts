// What must hold of download counts, whichever database keeps them.
import { expect, onTestFinished, test, vi } from "vitest";
import { Downloads, KEPT_DAYS } from "../../server/downloads.js";
import { createLog } from "../../server/log.js";
import { openState, type StateSettings } from "../../server/state.js";

export const SILENT = createLog("silent", undefined, []);

export async function countsOf(downloads: Downloads, name: string, days = 1): Promise<number[]> {
  return (await downloads.daily(name, days)).map(({ count }) => count);
}

export async function openDownloads(place: StateSettings) {
  const state = await openState(place);
  const downloads = new Downloads(state.database, SILENT);
  onTestFinished(() => downloads.close().then(() => state.close()));
  return { database: state.database, downloads };
}

export function testDownloads(newPlace: () => Promise<StateSettings> | StateSettings): void {
  test("the counts of two processes add up, each seen once while it is being flushed", async () => {
    const place = await newPlace();
    const [{ database, downloads: one }, { downloads: other }] = [
      await openDownloads(place),
      await openDownloads(place),
    ];
    for (let count = 1; count <= 3; count++) {
      one.count("a");
      const flushed = one.flush();
      for (let read = 0; read < 3; read++) expect(await countsOf(one, "a")).toEqual([count]);
      await flushed;
    }
    for (const downloads of [one, other, other]) downloads.count("a");
    expect(await countsOf(other, "a")).toEqual([5]);
    await Promise.all([one.flush(), other.close()]);
    expect(await countsOf(one, "a")).toEqual([6]);
    expect(await database.selectFrom("changes").selectAll().execute()).toEqual([]);
  });

  test("a download belongs to its day in UTC, and old days go", async () => {
    const { database, downloads } = await openDownloads(await newPlace());
    vi.useFakeTimers({ toFake: ["Date"] });
    onTestFinished(() => void vi.useRealTimers());
    for (const time of ["2030-01-01T23:59:59Z", "2030-01-03T00:00:00Z", "2030-01-03T12:00:00Z"]) {
      vi.setSystemTime(time);
      downloads.count("a");
    }
    await downloads.flush();
    expect(await countsOf(downloads, "a", 4)).toEqual([0, 1, 0, 2]);

    vi.setSystemTime(Date.UTC(2030, 0, 1 + KEPT_DAYS));
    downloads.count("a");
    await downloads.flush();
    const days = await database.selectFrom("downloads").select("day").orderBy("day").execute();
    expect(days).toEqual([{ day: "2030-01-03" }, { day: "2030-04-01" }]);
  });
}
