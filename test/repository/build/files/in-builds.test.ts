import { rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { buildProject } from "../../../support/build.js";

test("a memory root's writer runs in each build, and its reader only when the content differs", async () => {
  const project = await buildProject(
    `export const config = { roots: { tmp: { provider: "memory" } } };
    export const stage = { run: async (_, { files }) => files.write("tmp:/a", (await files.readText("a")).trim()) };
    export const copy = { async run(_, { files, run }) { await run(stage); await files.write("out", { delegate: "tmp:/a" }); } };
    export default (build) => build.run(copy);`,
    { a: "1" },
  );
  await project.build();
  project.write({ a: "1\n" });
  expect((await project.build()).ran).toEqual(["stage"]);
  project.write({ a: "2" });
  expect([(await project.build()).ran, project.read("out")]).toEqual([["copy", "stage"], "2"]);
});

test("a source that turns from a file into a folder, and back, takes its output along", async () => {
  const project = await buildProject(
    `export const copy = { run: (path, { files }) => files.write("out/" + path, { delegate: path }) };
    export const all = { run: async (_, { files, run }) => Promise.all((await files.list("src")).map((path) => run(copy, path))) };
    export default (build) => build.run(all);`,
  );
  for (const path of ["src/a", "src/a/b", "src/a"]) {
    rmSync(join(project.folder, "src"), { recursive: true, force: true });
    project.write({ [path]: path });
    await project.build();
    expect(project.list("out")).toEqual([path]);
    expect((await project.build()).ran).toEqual([]);
  }
});
