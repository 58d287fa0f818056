import { execFileSync } from "node:child_process";
import { readdirSync, readlinkSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { saying } from "../../project/support.js";
import { COPY, projectOf } from "./support.js";

test("the output of a deleted source goes, also with a tool that notes what it has emitted", async () => {
  const run = `test -f node_modules/.cache/tsbuildinfo.json -o -f x.tsbuildinfo && exit; ${COPY.run}
    mkdir -p node_modules/.cache; touch node_modules/.cache/tsbuildinfo.json x.tsbuildinfo`;
  const project = await projectOf([{ ...COPY, run }], { "a/src/y.txt": "" });
  await project.build();
  rmSync(join(project.folder, "a/src/y.txt"));
  expect((await project.build()).result).toMatchObject({ files: ["a/dist/x.txt"] });
  expect(project.list("a/dist")).toEqual(["x.txt"]);
  expect(await project.after()).toEqual([]);
});

test.each([{}, { outputs: [] }, { outputs: ["dist/*.js"] }])(
  "what it goes on writing stays with %j",
  async ({ outputs }) => {
    const run = `test -f x.tsbuildinfo && exit; ${COPY.run}; touch x.tsbuildinfo`;
    const project = await projectOf([{ ...COPY, run }], { ".gitignore": "dist\n*.tsbuildinfo" });
    await project.build();
    project.set({ ...COPY, run, outputs });
    expect(await project.build()).toMatchObject({ ran: ["copy"], removed: [] });
    expect(project.list("a/dist")).toEqual(["x.txt"]);
    expect(await project.after()).toEqual([]);
  },
);

test("what a failed run has written goes too", async () => {
  const project = await projectOf([{ ...COPY, run: `${COPY.run} && test ! -f src/bad` }], { "a/src/bad": "" });
  await expect(project.build()).rejects.toThrow("copy failed: The command exited with status 1");
  rmSync(join(project.folder, "a/src/bad"));
  await project.build();
  expect(project.list("a/dist")).toEqual(["x.txt"]);
});

test.each(["dist", ""])("a file that no build made is neither collected nor removed, with %j ignored", async (rule) => {
  const project = await projectOf([COPY], { ".gitignore": rule, "a/dist/mine": "mine" });
  expect((await project.build()).result).toMatchObject({ files: ["a/dist/x.txt"] });
  expect(await project.after()).toEqual([]);
  await project.after({ "a/src/x.txt": "y" });
  await project.repository.cleanBuild();
  expect([project.list("a/dist"), project.read("a/dist/mine")]).toEqual([["mine"], "mine"]);
});

test.each(["dist", ""])("a dist from before the first build is made anew, with %j ignored", async (rule) => {
  const project = await projectOf([{ ...COPY, run: "cp -n src/* dist" }], {
    ".gitignore": rule,
    "a/dist/x.txt": "old",
  });
  expect(await project.build()).toMatchObject({ result: { files: ["a/dist/x.txt"] }, warnings: [] });
  expect(project.read("a/dist/x.txt")).toBe("x");
});

test("a file in dist that git tracks is a source", async () => {
  const project = await projectOf([{ ...COPY, run: "cp dist/page dist/copy" }], { "a/dist/page": "1" });
  for (const words of [
    ["init", "-q"],
    ["add", "a"],
  ])
    execFileSync("git", words, { cwd: project.folder });
  await project.build();
  expect(await project.after()).toEqual([]);
  expect(await project.after({ "a/dist/page": "2" })).toEqual(["a/dist/page changed"]);
  expect(project.read("a/dist/copy")).toBe("2");
});

test("what it wrote without declaring it is no source once it does", async () => {
  const copy = { name: "copy", run: "mkdir -p lib && cp src/* lib" };
  const project = await projectOf([copy]);
  await project.build();
  project.set({ ...copy, outputs: ["lib/**"] });
  expect(await project.build()).toMatchObject({ result: { files: ["a/lib/x.txt"] }, warnings: [] });
});

test("outputs that nothing ignores are known again after the state is lost", async () => {
  const project = await projectOf([{ ...COPY, run: "mkdir -p lib && cp src/* lib", outputs: ["lib/**"] }]);
  await project.build();
  rmSync(join(project.folder, ".rookery"), { recursive: true });
  expect(await project.build()).toMatchObject({ ran: [], restored: ["copy"] });
  project.write({ "a/src/x.txt": "y" });
  expect(await project.build()).toMatchObject({ ran: ["copy"], warnings: [] });
});

test("sources that it rewrites stay sources", async () => {
  const run = "for f in src/*; do text=$(tr a-z A-Z < $f); echo $text > $f; done";
  const project = await projectOf([{ run, outputs: ["src/**"] }]);
  expect((await project.build()).warnings).toEqual([saying("not cached, as it wrote a/src/x.txt")]);
  expect(await project.after()).toEqual([]);
  expect(await project.after({ "a/src/y.txt": "y" })).toEqual(["a/src/y.txt was added"]);
  await project.after({ "a/src/x.txt": "z" });
  await project.repository.cleanBuild();
  expect([project.read("a/src/x.txt"), project.read("a/src/y.txt")]).toEqual(["Z\n", "Y\n"]);
});

test("exclusions are left alone, and modes and packages among outputs count", async () => {
  const run =
    "mkdir -p dist/cache dist/node_modules; echo >> dist/cache/n; touch dist/node_modules/x dist/run; chmod 755 dist/run";
  const project = await projectOf([{ run, outputs: ["dist/**", "!dist/cache/**"] }]);
  expect((await project.build()).result).toMatchObject({ files: ["a/dist/node_modules/x", "a/dist/run"] });
  await project.after({ "a/src/x.txt": "y" });
  expect(project.read("a/dist/cache/n")).toBe("\n\n");
  expect(statSync(join(project.folder, "a/dist/run")).mode & 0o777).toBe(0o755);
});

test("links and empty folders are restored, and a link's target is never taken for an output", async () => {
  const run = "mkdir -p dist/empty-$(cat src/x.txt) && ln -s ../src dist/src";
  const project = await projectOf([{ name: "link", run, outputs: ["dist"] }]);
  expect((await project.build()).warnings).toEqual([]);
  expect(await project.after()).toEqual([]);
  await project.after({ "a/src/x.txt": "y" });
  expect(project.list("a/src")).toEqual(["x.txt"]);
  project.write({ "a/src/x.txt": "x" });
  expect(await project.build()).toMatchObject({ ran: [], restored: ["link"] });
  expect(readdirSync(join(project.folder, "a/dist")).sort()).toEqual(["empty-x", "src"]);
  rmSync(join(project.folder, "a/dist/src"));
  expect(await project.after()).toEqual([saying("a/dist/src, which it made, is missing")]);
  for (const path of ["a/dist", ".rookery"]) rmSync(join(project.folder, path), { recursive: true });
  expect(await project.build()).toMatchObject({ ran: [], restored: ["link"], warnings: [] });
  expect(readlinkSync(join(project.folder, "a/dist/src"))).toBe("../src");
  expect(await project.after()).toEqual([]);
  expect(await project.repository.cleanBuild()).toEqual({ removed: ["a/dist/src"] });
  expect([readdirSync(join(project.folder, "a/dist")), project.list("a/src")]).toEqual([[], ["x.txt"]]);
});

test.each(["$PWD/src", "../../..", "self/../src"])("a link to %s is not cached", async (target) => {
  const project = await projectOf([{ run: `mkdir -p dist && ln -s ${target} dist/link`, outputs: ["dist"] }]);
  expect((await project.build()).warnings).toEqual([saying("cannot be restored: a/dist/link")]);
  rmSync(join(project.folder, "a/dist"), { recursive: true });
  expect((await project.build()).restored).toEqual([]);
});

test("two commands may declare one note of TypeScript's, and neither sees the other's", async () => {
  const noting = (name: string) => ({
    name,
    run: `test ! -f .tsbuildinfo && echo ${name} > .tsbuildinfo`,
    outputs: [".tsbuildinfo"],
  });
  const project = await projectOf([noting("one"), noting("two")]);
  expect((await project.build()).ran).toEqual(["one", "two"]);
  expect(await project.after()).toEqual([]);
});

test("it says so if it makes none of its outputs", async () => {
  const project = await projectOf([{ ...COPY, outputs: ["build/**"] }], { ".gitignore": "dist" });
  expect((await project.build()).warnings).toEqual(["copy: it made no file that matches its outputs, build/**"]);
});

test("two commands may share a folder, but not a file", async () => {
  const writing = (name: string, file = name) => ({
    name,
    run: `mkdir -p dist && cp ${name} dist/${file}`,
    inputs: [name],
    outputs: ["dist/**"],
  });
  const project = await projectOf([writing("one"), writing("two")], { "a/one": "1", "a/two": "2" });
  const { result } = await project.build("together", { jobs: 2 });
  expect(result).toMatchObject([{ files: ["a/dist/one"] }, { files: ["a/dist/two"] }]);
  expect(await project.after({ "a/one": "3" }, "together")).toEqual(["a/one changed"]);
  expect(await project.after({ "a/two": "4" }, "last")).toEqual(["a/two changed"]);
  expect(await project.after({}, "together")).toEqual([]);
  project.set(writing("one"), writing("two", "one"));
  await expect(project.build()).rejects.toThrow("Two tasks write a/dist/one");
});

test.each(["dist", ""])("without outputs it warns, and reruns if its files go, with %j ignored", async (rule) => {
  const project = await projectOf([{ ...COPY, outputs: undefined }], { ".gitignore": rule });
  const warnings = [saying("copy declares no outputs, so nothing can be restored")];
  expect(await project.build()).toMatchObject({ ran: ["copy"], warnings });
  expect(await project.build()).toMatchObject({ ran: [], warnings });
  rmSync(join(project.folder, "a/dist"), { recursive: true });
  expect(await project.build()).toMatchObject({ ran: ["copy"], reasons: ["a/dist/x.txt, which it made, is missing"] });
});
