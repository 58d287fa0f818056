// The cuts that docs/server.md states, each at its edge and just past it.
import { expect, test } from "vitest";
import { renderReadme } from "../../../server/web/content/readme/render.js";
import { fold } from "../../../server/web/graph/picture/fold.js";

test("a README is cut past 196,608 characters", () => {
  const owner = { base: "http://example.test", name: "a", version: "1.0.0", paths: [] };
  const render = (text: string) => renderReadme({ text, isMarkdown: false, owner });
  const most = "x".repeat(196_608);
  expect(render(most).cut).toBe(false);
  expect(render(`${most}y`)).toEqual({ html: render(most).html, cut: true });
});

test("a picture has 80 bundles and 8 steps, and more direct dependencies come in slices", () => {
  const foldOf = (size: number, targetsOf: (at: number) => number[], skip = 0) => {
    const nodes = Array.from({ length: size }, (_, at) => ({
      key: String(at),
      name: `part${at}`,
      version: "1.0.0",
      isPublished: true,
      isDeprecated: false,
      edges: targetsOf(at).map((to) => ({ to, kind: "private" as const })),
    }));
    return fold(nodes, 0, skip);
  };
  const fan = (count: number, skip?: number) =>
    foldOf(count + 1, (at) => (at === 0 ? Array.from({ length: count }, (_, n) => n + 1) : []), skip).slice;
  expect([fan(80).end, fan(81).end, fan(130, 50).end, fan(131, 50).end]).toEqual([80, 50, 130, 100]);

  const chain = (steps: number) => foldOf(steps + 1, (at) => (at < steps ? [at + 1] : [])).branches.size - 1;
  expect([chain(8), chain(9)]).toEqual([8, 8]);
});
