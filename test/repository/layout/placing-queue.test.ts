import { existsSync, readdirSync, readFileSync, readlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import type { Placement } from "../../../repository/layout/file-placer.js";
import { placeAll } from "../../../repository/layout/placing-queue.js";
import { temporaryFolder } from "../../support/bundles.js";

const COUNT = 100;
const PATIENCE = { timeout: 30_000, interval: 5 };

/** Bundles of one file and one link each. The store lacks the file of the `lost` one. */
function placementsIn(root: string, lost?: number): Placement[] {
  writeFileSync(join(root, "stored"), "text");
  return Array.from({ length: COUNT }, (_, index) => {
    const location = join(root, index === lost ? "lost" : "stored");
    return {
      id: `a@1.0.${index}`,
      folder: join(root, "layout", String(index), "a"),
      files: [{ path: "lib/index.js", size: 4, executable: false, digest: "", location }],
      isCopied: false,
      links: [{ path: join(root, "layout", String(index), "@scope", "b"), text: root }],
    };
  });
}

/** Until the work ends, only the thread places anything. */
function placeWithThread(root: string, lost?: number): Promise<void> {
  return placeAll(COUNT, async (add) => {
    placementsIn(root, lost).forEach(add);
    await vi.waitUntil(() => existsSync(join(root, "layout", "0")), PATIENCE);
  });
}

test("many bundles are shared with a thread, and all are placed at the end", async () => {
  const root = temporaryFolder();
  await placeWithThread(root);
  const units = readdirSync(join(root, "layout")).map((name) => join(root, "layout", name));
  expect(units).toHaveLength(COUNT);
  for (const unit of units) {
    expect(readFileSync(join(unit, "a", "lib", "index.js"), "utf8")).toBe("text");
    expect(readlinkSync(join(unit, "@scope", "b"))).toContain(root);
  }
});

test.each([0, COUNT - 1])("a file that the store has lost is named, whichever thread meets it (%i)", async (lost) => {
  await expect(placeWithThread(temporaryFolder(), lost)).rejects.toMatchObject({
    code: "INTEGRITY",
    message: `The content store has lost lib/index.js of a@1.0.${lost}`,
  });
});

test("where most bundles are yet to be downloaded, each is placed as it comes", async () => {
  const root = temporaryFolder();
  await placeAll(1, (add) => {
    placementsIn(root).slice(0, 2).forEach(add);
    expect(readdirSync(join(root, "layout")).sort()).toEqual(["0", "1"]);
    return Promise.resolve();
  });
});
