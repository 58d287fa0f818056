// What must hold of blocks, advisories and the record of downloads, whichever database two processes share.
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { KEPT_DAYS } from "../../../server/downloads.js";
import { backUpState, restoreState, type ServerOptions } from "../../../server/index.js";
import { temporaryFolder } from "../../support/bundles.js";
import { startTestServer } from "../../support/server.js";
import { administer, affected, ask, audit, block, unblock } from "./support.js";

const TARBALL = "/pad/-/pad-1.1.0.tgz";

export function testIncidents(newPlace: () => Promise<Partial<ServerOptions>> | Partial<ServerOptions>): void {
  test("once they are acknowledged, blocks and advisories hold on another server, and on a new one", async () => {
    const place = await newPlace();
    const [one, other] = [await startTestServer(place), await startTestServer(place)];
    await one.publish({ name: "pad", version: "1.1.0" });
    await vi.waitFor(async () => expect(await ask(other, TARBALL)).toMatch(/^200/), { timeout: 30_000 });
    await block(one, "pad@1.1.0");
    expect(await ask(other, TARBALL)).toMatch(/^403.*steals tokens/);
    expect(await ask(await startTestServer(place), TARBALL)).toMatch(/^403/);
    await unblock(one, "pad@1.1.0");
    expect(await ask(other, TARBALL)).toMatch(/^200/);

    const advisory = { spec: "pad@1.1.0", severity: "high", title: "Malware" };
    const { id } = await administer<{ id: number }>(one, "POST advisories", advisory);
    expect(await audit(other, { pad: ["1.1.0"] })).toMatchObject({ pad: [{ id, title: "Malware" }] });
    await administer(one, `DELETE advisories/${id}`);
    expect(await audit(other, { pad: ["1.1.0"] })).toEqual({});
    const { entries } = await administer<{ entries: { action: string }[] }>(other, "GET audit?subject=pad@1.1.0");
    expect(entries.map(({ action }) => action).join()).toBe(
      "advisory.remove,advisory.add,block.remove,block.add,publish",
    );
  });

  test("a restore brings back blocks, advisories and downloads, and does not claim to know the time between", async () => {
    const [place, restored, folder] = [await newPlace(), await newPlace(), join(temporaryFolder(), "backup")];
    const old = await startTestServer({ ...place, recordDownloads: true });
    await old.publish({ name: "pad", version: "1.1.0" });
    await ask(old, TARBALL);
    await block(old, "pad@1.1.0");
    await administer(old, "POST advisories", { spec: "pad@1.1.0", severity: "high", title: "Malware" });
    const { downloads } = await affected(old, "pad");
    const advisories = await administer(old, "GET advisories");
    await backUpState(place, folder);
    await restoreState(restored, folder);

    const restoredAt = new Date().toISOString();
    const server = await startTestServer({ ...restored, recordDownloads: true });
    expect(await ask(server, TARBALL)).toMatch(/^403.*steals tokens/);
    expect(await administer(server, "GET advisories")).toEqual(advisories);
    expect(await audit(server, { pad: ["1.1.0"] })).toMatchObject({ pad: [{ title: "Malware" }] });
    const report = await affected(server, "pad");
    expect([report.downloads, downloads.length]).toEqual([downloads, 1]);
    expect(Date.parse(report.recordedSince ?? "")).toBeGreaterThanOrEqual(Date.parse(restoredAt));
  });

  test("the downloads of two servers add up by token or address, from every route, until they are old", async () => {
    const place = { ...(await newPlace()), recordDownloads: true };
    const one = await startTestServer(place);
    for (const version of ["1.0.0", "1.1.0"]) await one.publish({ name: "pad", version });
    await one.addUser("ann");
    const { token, key } = await administer<{ token: string; key: string }>(one, "POST tokens", {
      user: "ann",
      label: "laptop",
    });
    const asAnn = { authorization: `Bearer ${token}` };
    const other = await startTestServer(place);
    // All but the first come from the response cache.
    for (const headers of [asAnn, asAnn, {}]) await ask(one, TARBALL, undefined, headers);
    await ask(other, "/-/rookery/v1/tarballs", { tarballs: ["pad@1.1.0", "pad@1.0.0"] }, asAnn);
    await other.close();
    await administer(one, `DELETE tokens/${key}`);

    const { downloads, recordedSince } = await affected(one, "p*@>1.0.0");
    expect(downloads.toSorted((a, b) => b.count - a.count)).toMatchObject([
      { version: "1.1.0", user: "ann", token: { key, label: "laptop" }, count: 3 },
      { version: "1.1.0", address: "127.0.0.1", count: 1 },
    ]);
    for (const { first, last } of downloads)
      expect([recordedSince, first, last]).toEqual([recordedSince, first, last].sort());

    await ask(await startTestServer({ ...place, recordDownloads: false }), TARBALL);
    expect(await affected(one, "pad@1.1.0")).toMatchObject({ recordedSince: null, downloads });
    vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + (KEPT_DAYS + 1) * 86_400_000 });
    onTestFinished(() => void vi.useRealTimers());
    await startTestServer(place);
    vi.useRealTimers();
    expect((await affected(one, "pad")).downloads).toEqual([]);
  });
}
