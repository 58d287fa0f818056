import { rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { type BuildProject, buildProject } from "../../support/build.js";

interface TraceEvent {
  readonly name: string;
  readonly cat?: string;
  readonly ph: string;
  readonly ts: number;
  readonly dur: number;
  readonly tid: number;
  readonly args?: Record<string, unknown>;
}

const SCRIPT = `
  export const leaf = { run: ({ n }, { files }) => files.write("out/" + n, "x") };
  export const top = { async run(_, { run, each }) {
    await Promise.all([1, 2, 3].map((n) => run(leaf, { n })));
    for await (const _ of each(["i", "j"], () => new Promise(setImmediate)));
  } };
  export const bad = { run() { throw new Error("no"); } };
  export default (build) => build.run(top);
  export const failing = (build) => build.run(bad);`;

function eventsIn(project: BuildProject, path: string, category?: string): TraceEvent[] {
  const { traceEvents } = JSON.parse(project.read(path)) as { traceEvents: TraceEvent[] };
  return traceEvents.filter(({ cat }) => category === undefined || cat === category);
}

test("a profile has a lane for each job, with tasks, inner tasks and waits", async () => {
  const project = await buildProject(SCRIPT);
  const report = await project.build("default", { profile: "traces/a.json", jobs: 2 });
  expect(report.profile).toBe(join(project.folder, "traces/a.json"));
  const of = (category?: string): TraceEvent[] => eventsIn(project, "traces/a.json", category);
  expect(new Set(of("task").map(({ name }) => name))).toEqual(
    new Set(["top", "leaf (n=1)", "leaf (n=2)", "leaf (n=3)"]),
  );
  expect(of("inner").map(({ args }) => args?.item)).toEqual(["i", "j"]);
  expect(of("wait").map(({ ph }) => ph)).toEqual(["b", "e", "b", "e", "b", "e"]);
  const lanes = of().filter(({ name }) => name === "thread_name");
  expect(lanes.map(({ args }) => args?.name)).toEqual(["build", "job 1", "job 2"]);
  for (const lane of lanes) {
    let freeFrom = 0;
    for (const { ts, dur } of of().filter(({ ph, tid }) => ph === "X" && tid === lane.tid)) {
      expect(ts).toBeGreaterThanOrEqual(freeFrom);
      freeFrom = ts + dur;
    }
  }
});

test("a profile shows restores, and is written after a failure", async () => {
  const project = await buildProject(SCRIPT);
  const path = ".rookery/build/profile.json";
  await project.build();
  rmSync(join(project.folder, "out/2"));
  await project.build("default", { profile: true });
  expect(eventsIn(project, path, "restore")).toMatchObject([{ name: "leaf (n=2)", args: { restored: "local" } }]);
  await expect(project.build("failing", { profile: true })).rejects.toThrow("bad failed");
  expect(eventsIn(project, path, "task")).toMatchObject([{ name: "bad", args: { outcome: "failed" } }]);
});

test("a profile that cannot be written fails before any task runs", async () => {
  const project = await buildProject(SCRIPT);
  await expect(project.build("default", { profile: "package.json/a.json" })).rejects.toThrow("write the profile");
  expect(project.list()).not.toContain("out/1");
});
