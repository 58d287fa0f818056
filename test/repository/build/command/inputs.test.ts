import { execFileSync } from "node:child_process";
import { rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { IgnoredFiles } from "../../../../repository/build/command/ignored-files.js";
import { temporaryFolder } from "../../../support/bundles.js";
import { COPY, projectOf } from "./support.js";

const CHECK = { name: "check", run: "true", outputs: [] };
const git = (cwd: string, ...words: string[]) =>
  execFileSync("git", words, { cwd, encoding: "utf8", stdio: "pipe", env: { PATH: process.env.PATH } });

test("ignore rules mean what they do to git", () => {
  const rules: Record<string, string> = {
    ".gitignore": [
      ...["# note", "*.log", "!keep.log", "/top", "out/", "docs/**", "!docs/a.md", "**/deep/*.js", "a/**/z"],
      ...["t[a-c]", "u[!a]", "v?", "\\#hash", "\\!bang", "spaced  ", "kept\\ ", "(g)*", "{x,y}*", "p+*", "*.*.swp"],
    ].join("\r\n"),
    "sub/.gitignore": "!*.log\n/only\n!out/\n.*\n",
  };
  const names = [
    "# note",
    "x.log",
    ".log",
    "keep.log",
    "top",
    "out",
    "ta",
    "td",
    "ua",
    "ub",
    "v1",
    "v12",
    "#hash",
    "!bang",
  ];
  names.push("spaced", "kept ", "(g)1", "g1", "{x,y}1", "x1", "p+1", "pp1", ".a.swp", "only", "a.md", "b.js", "z");
  const folders = ["", "sub/", "sub/in/", "docs/", "docs/in/", "a/", "a/b/deep/", "in/out/", "sub/in2/out/"];
  const paths = folders.flatMap((folder) => names.map((name) => folder + name));
  const folder = temporaryFolder({ ...Object.fromEntries(paths.map((path) => [path, ""])), ...rules });
  git(folder, "init");
  const seen = new Set(git(folder, "ls-files", "-z", "--others", "--exclude-standard").split("\0"));
  const ignored = new IgnoredFiles((path) => rules[path]);
  expect(paths.filter((path) => !ignored.has(path, "."))).toEqual(paths.filter((path) => seen.has(path)));
});

describe("default inputs", () => {
  test("are the folder's files that are not ignored", async () => {
    const project = await projectOf([CHECK], { ".gitignore": "*.log", "a/src/.gitignore": "/tmp" });
    await project.build();
    expect(await project.after({ "a/x.log": "", "a/src/tmp/x": "", "a/node_modules/x": "", "b/x": "" })).toEqual([]);
    expect(await project.after({ "a/.env": "" })).toEqual(["a/.env was added"]);
    expect(await project.after({ ".gitignore": "" })).toEqual(["a/x.log was added"]);
    rmSync(join(project.folder, "a/src/x.txt"));
    expect(await project.after()).toEqual(["a/src/x.txt was removed"]);
  });

  test("include what git tracks though a rule ignores it", async () => {
    const project = await projectOf([CHECK], { ".gitignore": "src" });
    git(project.folder, "init");
    git(project.folder, "add", "--force", "a/src/x.txt");
    await project.build();
    expect(await project.after({ "a/src/x.txt": "y" })).toEqual(["a/src/x.txt changed"]);
  });

  test("leave out another task's outputs, unless it was awaited first", async () => {
    const project = await projectOf([COPY, { ...CHECK, inputs: ["!src"] }]);
    expect((await project.build("together")).warnings).toEqual([]);
    expect(await project.after({}, "together")).toEqual([]);
    expect(await project.after({ "a/src/x.txt": "y" }, "together")).toHaveLength(1);

    const awaiting = await projectOf([COPY, { ...CHECK, inputs: ["!src"] }], { ".gitignore": "dist" });
    await awaiting.build("awaited");
    expect(await awaiting.after({ "a/src/x.txt": "y" }, "awaited")).toEqual([
      "a/src/x.txt changed",
      "a/dist/x.txt changed",
    ]);
  });

  test("leave out what a tool writes undeclared, until somebody edits that", async () => {
    const project = await projectOf([{ ...COPY, run: `${COPY.run} && echo run >> runs` }, CHECK]);
    for (const text of ["1", "2", "3"]) {
      expect(await project.after({ "a/src/x.txt": text }, "together")).toHaveLength(2);
      expect(await project.after({}, "together")).toEqual([]);
    }
    expect(await project.after({ "a/runs": "mine" }, "together")).toContain("a/runs was added");
  });

  test("take in a file that came during one run, once the tool turns out not to write it", async () => {
    const project = await projectOf([{ ...CHECK, run: "grep -q y src/x.txt || touch came" }]);
    await project.build();
    await project.after({ "a/src/x.txt": "y" });
    expect(await project.after()).toEqual([]);
    rmSync(join(project.folder, "a/came"));
    expect(await project.after()).toEqual(["a/came was removed"]);
  });
});

describe("declared inputs", () => {
  test("take exclusions, other folders, dotfiles and ignored files, in a folder of any name", async () => {
    const inputs = ["!**/*.md", "src/**", "../shared/*", "absent"];
    const project = await projectOf([{ ...COPY, cwd: "[a] {b,c}", inputs }], {
      ".gitignore": "src",
      "[a] {b,c}/src/x": "",
    });
    expect((await project.build()).result).toMatchObject({ files: ["[a] {b,c}/dist/x"] });
    expect(await project.after({ "[a] {b,c}/src/a.md": "", "[a] {b,c}/other": "" })).toEqual([]);
    for (const path of ["[a] {b,c}/src/.rc", "shared/x", "[a] {b,c}/absent"]) {
      expect(await project.after({ [path]: "" })).toEqual([`${path} was added`]);
    }
  });

  test("may add to the default ones", async () => {
    const project = await projectOf([{ ...CHECK, inputs: ["$TURBO_DEFAULT$", ".env", "!*.md"] }], {
      ".gitignore": ".env",
    });
    await project.build();
    expect(await project.after({ "a/x.md": "" })).toEqual([]);
    expect(await project.after({ "a/.env": "" })).toEqual(["a/.env was added"]);
    expect(await project.after({ "a/src/x.txt": "" })).toEqual(["a/src/x.txt changed"]);
  });
});

test("a link counts by its target, and one that leaves the project cannot be checked", async () => {
  const project = await projectOf([CHECK], { "shared/x": "1" });
  symlinkSync("../shared", join(project.folder, "a/shared"));
  await project.build();
  expect(await project.after({ "shared/x": "2" })).toEqual(["a/shared/x changed"]);
  symlinkSync(temporaryFolder(), join(project.folder, "a/out"));
  expect(await project.after()).toEqual(["a/out was added"]);
  expect(await project.build()).toMatchObject({ ran: ["check"], warnings: [expect.stringContaining("a/out")] });
});

test.each(["src/x.txt", "src/new.txt", "src/new.css", "src/new/x.txt"])(
  "it runs again if %s is written during the run",
  async (path) => {
    const project = await projectOf([{ ...CHECK, run: `mkdir -p src/new; echo edited > ${path}` }]);
    expect((await project.build()).warnings).toEqual([expect.stringContaining(`a/${path} changed while it ran`)]);
    expect(await project.after()).toEqual([`a/${path} changed while it ran`]);
    expect(await project.after()).toEqual([]);
  },
);
