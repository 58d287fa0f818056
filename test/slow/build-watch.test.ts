import { EventEmitter, on } from "node:events";
import { existsSync, renameSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished, test, vi } from "vitest";
import { BuildFailedError, type BuildReport } from "../../repository/index.js";
import { buildProject } from "../support/build.js";
import { type Files, temporaryFolder, writeFiles } from "../support/bundles.js";

const JOIN = `
  import { separator } from "./separator.mjs";
  export const join = { async run(_, { files }) {
    const texts = await Promise.all((await files.list("**/*.txt")).map((path) => files.readText(path)));
    if (await files.exists("deep/down/flag")) texts.push("flag");
    if (texts.includes("bad")) throw new Error("a bad text");
    await files.write("out/all", texts.join(separator));
    return texts.join(separator);
  } };
  export default (build) => build.run(join);`;
const SOURCES = { "src/a.txt": "a", "separator.mjs": 'export const separator = "+";' };

async function watched(script: string, files: Files) {
  const project = await buildProject(script, files);
  const [stop, events] = [new AbortController(), new EventEmitter()];
  const builds = on(events, "end");
  const changes: string[] = [];
  const ended = project.repository.watchBuild("default", {
    signal: stop.signal,
    onChange: (path) => changes.push(path),
    onBuilt: (report) => events.emit("end", report),
    onFailed: (error) => events.emit("end", error),
  });
  onTestFinished(() => (stop.abort(), ended));
  const next = async (): Promise<BuildReport | Error> => (await builds.next()).value[0];
  return {
    ...project,
    changes,
    next,
    at: (path: string) => join(project.folder, path),
    /** A change of several steps may be built half-way first. */
    async reaches(result: unknown) {
      for (let built = await next(); built instanceof Error || built.result !== result;) built = await next();
    },
  };
}

test("follows every kind of change to files", { timeout: 60_000 }, async () => {
  const { at, write, read, next, reaches, changes } = await watched(JOIN, SOURCES);
  expect(await next()).toMatchObject({ result: "a" });
  await sleep(1200);
  expect(changes, "its own writes are no change").toEqual([]);

  for (const text of ["b", "c"]) {
    write({ "src/.a.swap": text });
    renameSync(at("src/.a.swap"), at("src/a.txt"));
    await reaches(text);
  }
  write({ "src/new/deeper/d.txt": "d" });
  await reaches("c+d");
  rmSync(at("src"), { recursive: true });
  await reaches("");
  write({ "src/e.txt": "e" });
  await reaches("e");
  write({ "deep/down/flag": "" });
  await reaches("e+flag");

  for (const damage of [() => write({ "out/all": "?" }), () => rmSync(at("out"), { recursive: true })]) {
    damage();
    await vi.waitFor(() => expect(read("out/all")).toBe("e+flag"), 20_000);
  }
});

test("follows the script and its imports, through failures", { timeout: 60_000 }, async () => {
  const { at, write, next, reaches, changes } = await watched(JOIN, { ...SOURCES, "separator.mjs": "export const {" });
  expect(await next()).toBeInstanceOf(Error);
  write({ "separator.mjs": 'export const separator = "-";', "src/b.txt": "b" });
  await reaches("a-b");

  write({ "src/b.txt": "bad" });
  let failure = await next();
  while (!(failure instanceof Error)) failure = await next();
  expect(failure).toBeInstanceOf(BuildFailedError);
  expect(failure.cause).toMatchObject({ message: "a bad text", stack: expect.stringContaining("rookery.build.mjs") });
  write({ "src/b.txt": "c" });
  await reaches("a-c");

  write({ "rookery.build.mjs": "process.exit(3);" });
  expect(await next()).toMatchObject({ message: expect.stringContaining("status 3") });
  write({ "rookery.build.mjs": JOIN.replace("separator.mjs", "later.mjs") });
  expect(await next()).toBeInstanceOf(Error);
  write({ "later.mjs": 'export const separator = "/";' });
  await reaches("a/c");

  write({ "package.json": { name: "renamed" } });
  await next();
  expect(changes.at(-1)).toBe(at("package.json"));
});

test("a change during a build is built afterwards", { timeout: 60_000 }, async () => {
  const gate = temporaryFolder();
  const script = `
    import { existsSync, writeFileSync } from "node:fs";
    const slow = { async run(_, { files }) {
      const text = await files.readText("a.txt");
      writeFileSync(${JSON.stringify(join(gate, "read"))}, "");
      while (!existsSync(${JSON.stringify(join(gate, "open"))})) await new Promise((done) => setTimeout(done, 10));
      return text;
    } };
    export default (build) => build.run(slow);`;
  const { write, next } = await watched(script, { "a.txt": "old" });
  await vi.waitUntil(() => existsSync(join(gate, "read")), 20_000);
  write({ "a.txt": "new" });
  writeFiles(gate, { open: "" });

  expect([await next(), await next()]).toMatchObject([{ result: "old" }, { result: "new" }]);
});

test("follows another root, and a link", { timeout: 60_000 }, async () => {
  const sdk = temporaryFolder({ "deep/real.h": "1" });
  symlinkSync(join(sdk, "deep/real.h"), join(sdk, "api.h"));
  const script = `
    export const config = { roots: { sdk: ${JSON.stringify(sdk)} } };
    const read = { run: (_, { files }) => files.readText("sdk:/api.h") };
    export default (build) => build.run(read);`;
  const { next } = await watched(script, {});
  expect(await next()).toMatchObject({ result: "1" });
  writeFileSync(join(sdk, "deep/real.h"), "2");
  expect(await next()).toMatchObject({ result: "2" });
});

test("a throw in a timer fails its task, or else the build", { timeout: 60_000 }, async () => {
  const later = `new Promise(() => setTimeout(() => { throw Object.assign(new RangeError("no ink"), { code: "INK" }); }))`;
  const { write, next } = await watched(
    `export const task = { run: () => ${later} }; export default (build) => build.run(task);`,
    {},
  );
  const failure = (await next()) as BuildFailedError;
  expect(failure).toMatchObject({ message: "task failed: no ink", cause: { name: "RangeError", code: "INK" } });
  expect(failure.report.tasks[0]?.error).toBe(failure.cause);
  write({ "rookery.build.mjs": `export default () => ${later};` });
  expect(await next()).toMatchObject({ code: "BUILD_FAILED", message: expect.stringContaining("outside any task") });
});

/** The tool writes a log, fails unless `src/a.txt` is good, and declares what it read only if it has succeeded. */
const toolScript = (beforeFailing = "") => `
  import { appendFileSync, readFileSync, writeFileSync } from "node:fs";
  const at = (path) => new URL(path, import.meta.url);
  export const tool = { async run(_, { files }) {
    appendFileSync(at("tool.log"), "ran");
    const text = readFileSync(at("src/a.txt"), "utf8");
    if (text.startsWith("bad")) { ${beforeFailing}; throw new Error(text); }
    await files.declare({ read: "src/a.txt" });
    return text;
  } };
  export default (build) => build.run(tool);`;

test("recovers from every failure of an outside tool, and is not set off by its log", { timeout: 60_000 }, async () => {
  const { at, write, next, changes } = await watched(toolScript(), {});
  expect(await next()).toMatchObject({ cause: { code: "ENOENT" } });
  for (const text of ["bad", "good", "bad 1", "bad 2", "mended"]) {
    write({ "src/a.txt": text });
    expect(await next()).toMatchObject(text.startsWith("bad") ? { cause: { message: text } } : { result: text });
  }
  write({ "src/a.txt": "bad" });
  await next();
  await sleep(300);
  expect(changes).not.toContain(at("tool.log"));
});

test("builds again if the cause is mended while the first build fails", { timeout: 60_000 }, async () => {
  const { next } = await watched(toolScript(`writeFileSync(at("src/a.txt"), "good")`), { "src/a.txt": "bad" });
  expect([await next(), await next()]).toMatchObject([{ cause: { message: "bad" } }, { result: "good" }]);
});
