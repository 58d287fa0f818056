// Compares the tasks that we take from turbo.json with those of the real turbo, on seeded random workspaces.
import { execFile } from "node:child_process";
import { promisify } from "node:util";
import fc from "fast-check";
import { expect, test } from "vitest";
import { peer } from "../../bench/harness/peers.js";
import { DEFAULT_LIMITS } from "../../bundle/limits.js";
import { inferredVariables } from "../../repository/build/workspace/frameworks.js";
import { outputsOf } from "../../repository/build/workspace/member-paths.js";
import { MemberTaskGraph } from "../../repository/build/workspace/task-graph.js";
import { selectMembers } from "../../repository/project/workspace/filter.js";
import { Workspace } from "../../repository/project/workspace/workspace.js";
import { type Files, temporaryFolder } from "../support/bundles.js";

const MEMBERS = ["a", "b", "c", "d", "e"];
/** A task needs only earlier names of its own member, and earlier members, so that cycles are rare. */
const NAMES = ["gen", "build", "test"];
const VARIABLES = { A: "1", B: "1", VITE_X: "1", NEXT_PUBLIC_X: "1" };

const sometimes = <Value>(value: fc.Arbitrary<Value>, freq = 2) => fc.option(value, { nil: undefined, freq });
const rarely = <Value>(value: fc.Arbitrary<Value>) => fc.oneof(fc.constant(undefined), fc.constant(undefined), value);

function taskNamed(name: string, marks: string[] = []) {
  const list = (entries: string[]) => sometimes(fc.subarray([...marks, ...entries]));
  const earlier = NAMES.slice(0, NAMES.indexOf(name));
  return fc.record({
    dependsOn: list([`^${name}`, ...earlier.flatMap((each) => [each, `^${each}`, `b#${each}`]), "//#prepare"]),
    outputs: list(["dist/**", "!dist/cache/**", "$TURBO_ROOT$/out/**"]),
    env: list(["A", "B"]),
    cache: rarely(fc.boolean()),
  });
}

const byName = <Value>(keys: string[], valueOf: (key: string) => fc.Arbitrary<Value>) =>
  fc.record(Object.fromEntries(keys.map((key) => [key, valueOf(key)])));

const memberNamed = (name: string) => {
  const earlier = MEMBERS.slice(0, MEMBERS.indexOf(name));
  const task = (script: string) =>
    fc.oneof(
      { weight: 4, arbitrary: sometimes(taskNamed(script, ["$TURBO_EXTENDS$"])) },
      taskNamed(script).map((each) => ({ ...each, env: ["B"], extends: false })),
      // Turborepo refuses a dependency on a task that is left out, and nothing depends on the last name.
      fc.constant(script === "test" && name === "e" ? { extends: false } : undefined),
    );
  return fc.record({
    needs: fc.subarray(earlier),
    field: fc.constantFrom("dependencies", "devDependencies", "optionalDependencies"),
    framework: rarely(fc.constantFrom("vite", "next")),
    scripts: fc.subarray(NAMES),
    tasks: sometimes(byName(NAMES, task)),
    base: rarely(fc.constantFrom("//", ...earlier)),
  });
};

const worlds = fc.record({
  members: byName(MEMBERS, memberNamed),
  tasks: byName(NAMES, taskNamed),
  own: fc.record({
    "c#build": rarely(taskNamed("build")),
    "d#test": rarely(taskNamed("test")),
    "//#test": rarely(fc.record({ dependsOn: fc.subarray(["^build", "prepare", "d#test"]) })),
  }),
  names: fc.subarray(NAMES, { minLength: 1 }),
  filter: rarely(fc.constantFrom("c", "d...", "...a", "./packages/e")),
});
type World = typeof worlds extends fc.Arbitrary<infer Value> ? Value : never;

function filesOf({ members, tasks, own, filter }: World): Files {
  const files: Record<string, string | object> = {
    "package.json": {
      name: "root",
      packageManager: "npm@10.0.0",
      workspaces: ["packages/*"],
      // To the dots of turbo's filter, unlike ours, every member depends on what the root does.
      devDependencies: filter?.includes("...") ? {} : { b: "*" },
      scripts: { prepare: "true", test: "true" },
    },
    "turbo.json": { tasks: { ...tasks, ...own, "//#prepare": {} } },
  };
  for (const [name, { needs, field, framework, scripts, tasks, base }] of Object.entries(members)) {
    files[`packages/${name}/package.json`] = {
      name,
      version: "1.0.0",
      [field]: Object.fromEntries([...needs, ...(framework ? [framework] : [])].map((each) => [each, "*"])),
      scripts: Object.fromEntries(scripts.map((each) => [each, "true"])),
    };
    const bases = base !== undefined && members[base]?.tasks ? [base] : [];
    if (tasks) files[`packages/${name}/turbo.json`] = { extends: ["//", ...bases], tasks };
  }
  return files;
}

interface DryTask {
  taskId: string;
  command: string;
  dependencies: string[];
  resolvedTaskDefinition: { outputs: string[]; env: string[]; cache: boolean };
  environmentVariables: { inferred: string[] | null };
}

const sorted = (list: readonly string[] | undefined) => [...new Set(list)].sort();

async function turbosTasks(folder: string, { names, filter }: World) {
  const env = {
    ...VARIABLES,
    PATH: process.env.PATH,
    HOME: temporaryFolder(),
    TURBO_TELEMETRY_DISABLED: "1",
    DO_NOT_TRACK: "1",
    TURBO_NO_UPDATE_NOTIFIER: "1",
  };
  const words = ["run", ...names, "--dry=json", "--cache=local:r", ...(filter ? [`--filter=${filter}`] : [])];
  const { stdout } = await promisify(execFile)(peer("turbo"), words, { cwd: folder, env });
  const { tasks } = JSON.parse(stdout) as { tasks: DryTask[] };
  return Object.fromEntries(
    tasks.map(({ taskId, command, dependencies, resolvedTaskDefinition: task, environmentVariables }) => [
      taskId,
      {
        runs: command !== "<NONEXISTENT>",
        needs: sorted(dependencies),
        outputs: sorted(task.outputs.map((each) => each.replace(/^\.\//, ""))),
        env: sorted(task.env),
        cache: task.cache,
        inferred: sorted(environmentVariables.inferred?.map((each) => each.replace(/X=.*/, "*"))),
      },
    ]),
  );
}

async function ourTasks(folder: string, { names, filter }: World) {
  const workspace = Workspace.read(folder, DEFAULT_LIMITS);
  const graph = new MemberTaskGraph(workspace);
  const members = await selectMembers(workspace, { filter }, folder);
  const tasks = graph.inOrder(names.flatMap((name) => graph.tasksNamed(name, members)));
  return Object.fromEntries(
    tasks.map((task) => [
      task.label,
      {
        runs: task.script !== undefined,
        needs: sorted(graph.needsOf(task).map(({ label }) => label)),
        outputs: sorted(outputsOf(task)),
        env: sorted(task.definition.env),
        cache: task.definition.cache ?? true,
        inferred: inferredVariables(task.member.manifest.json).filter((name) => name.endsWith("*")),
      },
    ]),
  );
}

const FUZZ = Number(process.env.FUZZ ?? 1);

test.for(fc.sample(worlds, { seed: FUZZ, numRuns: 25 * FUZZ }).map((world, index) => ({ world, index })))(
  "workspace $index has the tasks that turbo finds",
  async ({ world }) => {
    const folder = temporaryFolder(filesOf(world));
    expect(await ourTasks(folder, world), JSON.stringify(world)).toEqual(await turbosTasks(folder, world));
  },
);
