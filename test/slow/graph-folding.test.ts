import { h } from "preact";
import { renderToString } from "preact-render-to-string";
import { expect, test } from "vitest";
import type { Outline } from "../../server/resolving/outline.js";
import { LinksContext } from "../../server/web/context.js";
import { GraphResultView } from "../../server/web/graph/result-view.js";
import { answer } from "../../server/web/graph/answer.js";
import { draw } from "../../server/web/graph/picture/draw.js";
import { BOX_HEIGHT, type Box, formatPart, parsePart, WHOLE_GRAPH } from "../../server/web/graph/picture/picture.js";
import { Links } from "../../server/web/links.js";

const range = (start: number, length: number) => Array.from({ length }, (_, index) => start + index);

function outlineOf(size: number, targetsOf: (at: number) => number[], nameLength = 0): Outline {
  const nameOf = (at: number) => `part${at}`.padStart(nameLength, "x");
  const nodes = range(0, size).map((at) => ({
    key: String(at),
    name: nameOf(at),
    version: "1.0.0",
    isPublished: true,
    isDeprecated: true,
    edges: targetsOf(at).flatMap((to) =>
      to < size ? ({ to, kind: "public", role: "peer", slot: nameOf(to), spec: "^1.0.0" } as const) : [],
    ),
  }));
  return { nodes, compromises: [], omitted: [] };
}

const overlap = (a: Box, b: Box) =>
  a !== b && a.x < b.x + b.width && b.x < a.x + a.width && Math.abs(a.y - b.y) < BOX_HEIGHT;

test.each([
  ["a tree with cycles", 150, (at: number) => [...range(at * 12 + 1, 12), ...(at === 1 ? [0, 1] : [])]],
  ["a root with direct dependencies only", 150, (at: number) => (at === 0 ? range(1, 150) : [])],
  ["a chain", 70, (at: number) => [at + 1]],
])("the folds of %s lead to every node, and no boxes overlap", (_, size, targetsOf) => {
  const outline = outlineOf(size, targetsOf);
  const [parts, seen] = [new Set([""]), new Set<string>()];
  for (const part of parts) {
    const { nodes, trail } = draw(outline, parsePart(part));
    expect([trail[0]?.label, trail.at(-1)?.label]).toEqual(["part0", nodes[0]?.name]);
    expect(nodes.filter((a) => nodes.some((b) => overlap(a, b)))).toEqual([]);
    for (const { name, folded } of nodes) {
      seen.add(name);
      if (folded) parts.add(formatPart(folded.part));
    }
  }
  expect(parts.size).toBeGreaterThan(1);
  expect(seen.size).toBe(size);
});

test.each([27, 214])("a dense graph of 600 with names of %i letters leaves room in a page of 100 kB", (nameLength) => {
  const outline = outlineOf(600, (at) => (at === 0 ? range(1, 79) : range(at + 1, 90)), nameLength);
  const links = new Links("https://example.com/registry");
  for (const inquiry of [{ part: WHOLE_GRAPH }, { find: "" }, { why: outline.nodes.at(-1)?.name ?? "" }]) {
    const view = h(GraphResultView, { result: answer({ outline: JSON.stringify(outline), inquiry }) });
    expect(Buffer.byteLength(renderToString(h(LinksContext.Provider, { value: links }, view)))).toBeLessThan(85_000);
  }
});
