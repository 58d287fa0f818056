import { expect, test } from "vitest";
import { buildProject } from "../../support/build.js";

function projectWith(body: string) {
  return buildProject(
    `const doubled = (times, leaf = 1) => (times === 0 ? leaf : ((half) => [half, half])(doubled(times - 1, leaf)));
    export const echo = { run: (given) => given };
    export const grow = { run: async (_, { files, run, each }) => ${body} };
    export default (build) => build.run(grow);`,
    { "worker.js": "export default () => 1;" },
  );
}

test.each([
  ["result", "doubled(30)"],
  ["result of text", `doubled(10, "x".repeat(1e6))`],
  ["result of bytes", "doubled(10, new Uint8Array(1e6))"],
  ["result of holes", "new Array(1e9)"],
  ["result of futures", `doubled(10, run(echo, "x".repeat(1e6)))`],
  ["parameter", "run(echo, doubled(30))"],
  ["parameter of futures", `run(echo, doubled(10, run(echo, "x".repeat(1e6))))`],
  ["item", `each([doubled(30)], { worker: "worker.js" }).next()`],
  ["key", `files.write("out", { key: doubled(30), lazy: () => "" })`],
  ["computation", `files.compute("worker.js", () => doubled(30))`],
])("a %s that is huge when written out is refused, with the task's name", async (_, body) => {
  const project = await projectWith(body);
  await expect(project.build()).rejects.toThrow(/^(grow|echo) failed: .* more than \d+ million \w+ when written out/);
});

test("a thrown value that is huge when written out is shown in short", async () => {
  const project = await projectWith("{ throw doubled(16); }");
  await expect(project.build()).rejects.toThrow(/^grow failed: .{1,100}$/);
});

test("large values and moderate sharing are stored", async () => {
  const project = await projectWith(`({ text: "x".repeat(5e6), shared: doubled(12) })`);
  const { result } = await project.build();
  const again = await project.build();
  expect(again.ran).toEqual([]);
  expect(JSON.stringify(again.result) === JSON.stringify(result)).toBe(true);
  expect(JSON.stringify(result).length).toBeGreaterThan(5e6 + 2 ** 13);
});
