import { expect, test } from "vitest";
import { downloadingAhead } from "../../../repository/layout/contents.js";
import type { LayoutNode } from "../../../repository/layout/layout-node.js";
import type { StoredBundle } from "../../../storage/content-store.js";
import { bundle } from "./support.js";

function setUp(count: number) {
  const model = bundle("a");
  const nodes = Array.from({ length: count }, (_, index) => ({ ...model, key: String(index) }));
  const asked: LayoutNode[] = [];
  const contentOf = downloadingAhead(nodes, {
    needsDownload: () => true,
    async contentOf(node) {
      asked.push(node);
      return { integrity: node.key } as StoredBundle;
    },
  });
  return { nodes, asked, contentOf };
}

test("downloads are asked for in whole batches, each before the last has run out", async () => {
  const { nodes, asked, contentOf } = setUp(2500);
  const counts = new Set([asked.length]);
  for (const [index, node] of nodes.entries()) {
    expect((await contentOf(node)).integrity).toBe(node.key);
    counts.add(asked.length);
    if (asked.length < nodes.length) expect(asked.length - index).toBeGreaterThan(100);
    expect(asked.length - index).toBeLessThanOrEqual(1200);
  }
  expect([...counts]).toEqual([1000, 2000, 2500]);
});

test("a node that is needed before its batch is downloaded once", async () => {
  const { nodes, asked, contentOf } = setUp(1500);
  for (const node of [nodes.at(-1)!, ...nodes.slice(0, -1)]) await contentOf(node);
  expect(asked).toHaveLength(nodes.length);
});
