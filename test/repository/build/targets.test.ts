import { describe, expect, test } from "vitest";
import { BuildFailedError } from "../../../repository/index.js";
import { buildProject } from "../../support/build.js";

const SCRIPT = `
  export const shared = { run: () => 1 };
  export const write = { run: ({ path }, { files }) => files.write(path, path) };
  export const read = { run: (_, { files }) => files.exists("out/b") };
  export const a = async (build) => {
    await build.run(write, { path: "out/a" });
    return (await build.run(shared)) + 1;
  };
  export const b = async (build) => (await build.run(write, { path: "out/b" }), build.run(shared));
  export const reads = (build) => build.run(read);
  export const broken = () => { throw new Error("no"); };`;

describe("several targets", () => {
  test("share their tasks, and give each result by name", async () => {
    const project = await buildProject(SCRIPT);
    const report = await project.build(["a", "b", "a"]);
    expect(report).toMatchObject({ target: "a, b", result: { a: 2, b: 1 } });
    expect(report.targets).toEqual(["a", "b"].map((name) => ({ name, outcome: "built" })));
    expect(report.ran.filter((label) => label === "shared")).toHaveLength(1);
    const alone = await project.build("b");
    expect(alone).toMatchObject({ target: "b", result: 1, ran: [], removed: [] });
    expect(alone).not.toHaveProperty("targets");
  });

  test("own their outputs apart", async () => {
    const project = await buildProject(SCRIPT);
    await project.build(["a", "b"]);
    project.write({ "rookery.build.mjs": SCRIPT.replace(`await build.run(write, { path: "out/a" });`, "") });
    expect((await project.build("a")).removed).toEqual(["out/a"]);
    expect(project.list("out")).toEqual(["b"]);
  });

  test("one that fails is named, and lets the others finish", async () => {
    const project = await buildProject(SCRIPT);
    const error: unknown = await project.build(["broken", "b"]).catch((thrown: unknown) => thrown);
    expect(error).toBeInstanceOf(BuildFailedError);
    expect(error).toMatchObject({
      message: "The target broken failed: no",
      report: { targets: [{ outcome: "failed" }, { outcome: "built" }] },
    });
    expect(project.list("out")).toEqual(["b"]);
  });

  test("run at once, so a read of another's output is warned of", async () => {
    const project = await buildProject(SCRIPT);
    expect((await project.build(["b", "reads"])).warnings).toEqual([expect.stringMatching(/^read reads out\/b/)]);
  });

  test("none runs if one is unknown, or the list is empty", async () => {
    const project = await buildProject(SCRIPT);
    await expect(project.build(["a", "c"])).rejects.toMatchObject({ code: "TARGET_NOT_FOUND" });
    await expect(project.build([])).rejects.toMatchObject({ code: "TARGET_NOT_FOUND" });
    expect(project.list()).not.toContain("out/a");
  });
});
