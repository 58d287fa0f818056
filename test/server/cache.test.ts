import { expect, test, vi } from "vitest";
import type { BundleRecord } from "../../server/catalog/records.js";
import { MetadataCache } from "../../server/metadata/cache.js";

function recordAt(revision: number): BundleRecord {
  return {
    name: "a",
    revision,
    createdAt: "",
    modifiedAt: "",
    versions: new Map(),
    tags: new Map(),
    readme: undefined,
  };
}

/** A cache over a catalog whose reads end when the test says. */
function steppedCache() {
  const reads: ((record: BundleRecord) => void)[] = [];
  const cache = new MetadataCache(() => new Promise((resolve) => reads.push(resolve)));
  return { cache, reads, write: () => cache.forget("a") };
}

test("many requests share one read and one rendering", async () => {
  const { cache, reads } = steppedCache();
  const together = Promise.all([cache.bundle("a"), cache.bundle("a")]);
  reads[0](recordAt(1));
  const records = [...(await together), await cache.bundle("a")];
  const render = vi.fn(() => ({}));
  for (const record of records) cache.reply(record!, "full", render);
  expect(reads).toHaveLength(1);
  expect(render).toHaveBeenCalledOnce();
});

test("a slow read that a write overtook is neither joined nor kept", async () => {
  const { cache, reads, write } = steppedCache();
  const before = cache.bundle("a");
  write();
  const after = cache.bundle("a");
  reads[1](recordAt(2));
  expect((await after)?.revision).toBe(2);
  reads[0](recordAt(1));
  expect((await before)?.revision).toBe(1);
  expect((await cache.bundle("a"))?.revision).toBe(2);
});
