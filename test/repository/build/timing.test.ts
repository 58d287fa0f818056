import { describe, expect, test, vi } from "vitest";
import { buildProject } from "../../support/build.js";

const ALL = `
  import { setTimeout as sleep } from "node:timers/promises";
  export const writer = { async run(delay, { files }) { await sleep(delay); await files.write("out/deep/a.txt", "a"); } };
  const attempt = (promise) => promise.catch(() => "absent");`;

const race = (reader: string, path = "out/deep/a.txt", writer = "writer") =>
  `${reader} reads ${path} without having awaited ${writer}, which writes it, so its result depends on timing`;

describe("a read of an output that was not awaited", () => {
  const READS = {
    text: `attempt(files.readText("out/deep/a.txt"))`,
    compute: `attempt(files.compute("out/deep/a.txt", (bytes) => bytes.length))`,
    exists: `files.exists("out/deep/a.txt")`,
    folder: `files.exists("out/deep")`,
    attributes: `files.attributes("out/deep/a.txt").then(Boolean)`,
    entries: `files.listFolder("out/deep")`,
    subfolders: `files.listFolder("out")`,
    wildcard: `files.list("out/**/*.txt")`,
    extension: `files.list(".", { extension: "txt" })`,
    visit: `files.list("out", { visit: () => true })`,
    declared: `files.declare({ read: ["out/deep/a.txt"] })`,
    declaredFolder: `files.declare({ read: ["out"] })`,
    local: `files.localPath("out/deep/a.txt")`,
    delegate: `attempt(files.write("copies/a", { delegate: "out/deep/a.txt" }))`,
  };
  const HARMLESS = {
    otherWildcard: `files.list(["out/**/*.js", "*.txt"])`,
    excluded: `files.list(["**/*.txt", "!out"])`,
    refused: `files.list("out", { visit: ({ name }) => name !== "deep" })`,
    localFolder: `files.localPath("out")`,
    ownOutput: `files.list("own.*").then(() => files.write("own.log", "")).then(() => files.readText("own.log"))`,
  };
  const all = { ...READS, ...HARMLESS };
  const script = (readerDelay: number, writerDelay: number) => `${ALL}
    ${Object.entries(all)
      .map(
        ([name, read]) =>
          `export const ${name} = { run: (_, { files }) => sleep(${readerDelay}).then(() => ${read}) };`,
      )
      .join("\n")}
    export default (build) => {
      if (${readerDelay}) build.run(writer, ${writerDelay});
      for (const reader of [${Object.keys(all).join()}]) build.run(reader);
      build.run(writer, ${writerDelay});
    };`;
  const expected = Object.keys(READS)
    .map((name) => race(name))
    .sort();

  test.each([
    { when: "before", jobs: 1, delays: [0, 5] },
    { when: "before", jobs: 32, delays: [0, 30] },
    { when: "after", jobs: 1, delays: [1, 0] },
  ])("is named in every build: $when the write, with $jobs jobs", async ({ jobs, delays: [reader, writer] }) => {
    const project = await buildProject(script(reader, writer));
    for (let builds = 0; builds < 2; builds++) {
      expect((await project.build("default", { jobs })).warnings).toEqual(expected);
    }
    expect(await project.build("default", { jobs })).toMatchObject({ ran: [], warnings: expected });
  });
});

const ORDERS = `${ALL}
  export const reader = { run: (given, { files }) => (given, attempt(files.readText("out/deep/a.txt"))) };
  export const strict = { run: (_, { files }) => files.readText("out/deep/a.txt") };
  export const between = { run: (_, { run }) => run(writer, 0) };
  export const starter = { run: (given, { run }) => (given, run(reader)) };
  export const forgetful = { run(_, { run }) { run(writer, 0); } };
  export const early = { async run(_, { files, run }) { await files.write("out/deep/a.txt", ""); await run(reader); } };
  export const twice = { async run(_, context) { await early.run(_, context); await context.files.write("out/deep/a.txt", "2"); } };
  export const together = { run: (_, { files, run }) => Promise.all([run(writer, 0), attempt(files.readText("out/deep/a.txt"))]) };
  export const late = { async run(_, { files, run }) { run(reader); await files.write("out/deep/a.txt", ""); } };
  export const broken = { async run(_, { files }) { await files.write("out/deep/a.txt", ""); throw new Error("no"); } };
  export const format = { async run(_, { files }) { await files.write("src.txt", (await files.readText("src.txt")).trim()); } };
  export const lint = { async run(_, { files }) { await files.list("*.txt"); await files.readText("src.txt"); } };
  export const peek = { run: (given, { run }) => (given, run(writer, 0).ifFinished() !== undefined) };`;

const peeks = (asker: string) =>
  `${asker} asks ifFinished() of writer, which neither it nor a starter has awaited, so its result depends on timing`;

describe("what counts as awaited", () => {
  const CASES: [body: string, warnings: string[]][] = [
    ["await run(writer, 0); run(reader)", []],
    ["run(reader, run(writer, 0))", []],
    ["await run(between); run(starter)", []],
    ["run(starter, run(between).select('none'))", []],
    ["await run(writer, 0).stamp(); await run(reader); run(starter)", []],
    ["run(early)", []],
    ["run(twice)", []],
    ["await attempt(run(broken)); run(reader)", []],
    ["await run(lint); await run(format)", []],
    ["await run(format); await run(lint)", []],
    ["const written = run(writer, 0); await written; written.ifFinished(); if (!(await run(peek))) throw 0", []],
    ["await run(forgetful); await sleep(10); run(reader)", [race("reader")]],
    ["await run(reader); await run(writer, 0)", [race("reader")]],
    ["run(starter); await run(writer, 0); run(reader)", [race("reader")]],
    ["run(writer, 0); await sleep(10); run(together)", [race("together")]],
    ["run(late)", [race("reader", undefined, "late")]],
    ["run(format); run(lint)", [race("lint", "src.txt", "format")]],
    ["run(peek)", [peeks("peek")]],
    ["run(writer, 0); await sleep(10); run(peek)", [peeks("peek")]],
    ["run(writer, 0).ifFinished()", [peeks("the target default")]],
  ];

  test.each(CASES)("%s", async (body, warnings) => {
    const project = await buildProject(`${ORDERS} export default async ({ run }) => { ${body}; };`, { "src.txt": " " });
    expect((await project.build()).warnings).toEqual(warnings);
    expect((await project.build()).warnings).toEqual(warnings);
  });
});

test("a build that fails for a missing output says who writes it", async () => {
  const project = await buildProject(`${ORDERS} export default ({ run }) => { run(strict); run(writer, 0); };`);
  const warnings: string[] = [];
  const built = project.build("default", { jobs: 1, onWarning: (line) => warnings.push(line) });
  await expect(built).rejects.toThrow("there is no such file");
  expect(warnings).toEqual([race("strict")]);
});

test("a warning comes and goes with the target's order, though no task runs", async () => {
  const target = `export default async ({ run }) => {
    const written = run(writer, 0);
    if (process.env.AWAITS === "yes") await written;
    await run(reader);
  };`;
  const project = await buildProject(ORDERS + target);
  for (const awaits of ["yes", "no", "yes"]) {
    vi.stubEnv("AWAITS", awaits);
    expect((await project.build()).warnings).toEqual(awaits === "yes" ? [] : [race("reader")]);
  }
});
