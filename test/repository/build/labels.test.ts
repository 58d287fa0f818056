import { describe, expect, test } from "vitest";
import { encode } from "../../../repository/build/engine/plain-data.js";
import { TaskLabels } from "../../../repository/build/insight/labels.js";
import { buildProject } from "../../support/build.js";

function labelsFor(all: readonly unknown[]): string[] {
  const labels = new TaskLabels();
  const runs = all.map((given, id) => labels.add(String(id), "t", encode(given, { refuse: Error }), () => undefined));
  return runs.map(({ full }) => full);
}

describe("labels", () => {
  test.each([
    [[{ path: "a" }], ["t"]],
    [
      ["a", 2],
      ["t (a)", "t (2)"],
    ],
    [
      [
        { same: 1, from: "a", to: "x" },
        { same: 1, from: "b", to: "y" },
      ],
      ["t (from=a)", "t (from=b)"],
    ],
    [
      [
        { os: "a", cpu: 1 },
        { os: "b", cpu: 1 },
        { os: "a", cpu: 2 },
      ],
      ["t (os=a, cpu=1)", "t (os=b, cpu=1)", "t (os=a, cpu=2)"],
    ],
    [
      [undefined, { options: { files: ["a\nb"] } }],
      ["t", "t (options.files[0]=a b)"],
    ],
    [
      [{ token: "a" }, { token: "b" }],
      ["t (#0)", "t (#1)"],
    ],
    [
      [new Set([1]), new Set([2])],
      ["t (#0)", "t (#1)"],
    ],
    [
      [`${"x".repeat(99)}a`, "b"],
      [`t (…${"x".repeat(46)}a)`, "t (b)"],
    ],
  ])("of %j are %j", (all, expected) => {
    expect(labelsFor(all)).toEqual(expected);
  });

  test("differ among 10,000 runs, however many fields vary", () => {
    const all = Array.from({ length: 10_000 }, (_, number) => Array.from(number.toString(2).padStart(14, "0")));
    expect(new Set(labelsFor(all)).size).toBe(all.length);
  });

  test("are the same in output, log and report, also when it is replayed, and `label` stays", async () => {
    const project = await buildProject(`
      export const say = { run: ({ word }, { log }) => log(word) };
      export const after = { run: ({ first }) => first };
      export const both = { run: (_, { run }) => Promise.all(["a", "b"].map((word) => run(after, { first: run(say, { word }) }))) };
      export default (build) => build.run(both);`);
    for (const { output, tasks } of [await project.build(), await project.build()]) {
      expect(output).toBe("[say (word=a)] a\n[say (word=b)] b\n");
      expect(project.read(".rookery/build/build.log")).toBe(output);
      expect(tasks.map(({ label, fullLabel }) => `${label}: ${fullLabel}`).sort()).toEqual([
        "after: after (first=say (word=a))",
        "after: after (first=say (word=b))",
        "both: both",
        "say: say (word=a)",
        "say: say (word=b)",
      ]);
    }
  });

  test("name the run that failed", async () => {
    const project = await buildProject(`
      export const check = { run({ n }) { if (n === 2) throw new Error("no"); } };
      export default (build) => Promise.all([1, 2].map((n) => build.run(check, { n })));`);
    await expect(project.build()).rejects.toThrow("check (n=2) failed: no");
  });
});
