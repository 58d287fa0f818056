import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ENCODINGS, type Files, writeFiles } from "../../support/bundles.js";
import { saying, workspaceWith } from "../project/support.js";
import { A, openWith } from "../publishing/support.js";

const IDENTITY = "[user]\nname = Test\nemail = test@example.com\n";

async function checkout(files: Files) {
  const { repository, cwd } = await openWith({ ".gitconfig": IDENTITY, "package.json": A, ...files });
  const git = (...args: string[]) => execFileSync("git", args, { cwd, encoding: "utf8" }).trim();
  git("init", "--quiet");
  git("add", ".");
  git("commit", "--quiet", "--message=start");
  return { repository, cwd, git, read: (path: string) => readFileSync(join(cwd, path), "utf8") };
}

test("steps as npm does", async () => {
  const { repository } = await openWith({ "package.json": A });
  for (const [change, expected, preid] of [
    ["patch", "1.0.1"],
    ["preminor", "1.1.0-rc.0", "rc"],
    ["prerelease", "1.1.0-rc.1"],
    ["minor", "1.1.0"],
    ["v3.0.0", "3.0.0"],
    ["", "3.0.0"],
  ] as const) {
    expect((await repository.version(change, { preid })).members).toMatchObject([{ member: "a", version: expected }]);
  }
  await expect(repository.version("3.0.0")).rejects.toThrow("has the version 3.0.0 already");
  await expect(repository.version("mnior")).rejects.toThrow("neither a version nor a step");
  expect((await repository.version("minor", { preid: "rc", dryRun: true })).warnings).toEqual([saying("no effect")]);
  await expect(repository.version("prepatch", { preid: "r c" })).rejects.toThrow("cannot name a prerelease");
  const { warnings } = await repository.version("3.0.0", { allowSameVersion: true, message: "x" });
  expect(warnings).toEqual([saying("made no commit or tag")]);
});

test.for(Object.entries(ENCODINGS))("changes no other byte of a manifest in %s", async ([, encode]) => {
  const text = (version: string) => encode(`{\r\n\t"name": "a",\r\n\t"version" : "${version}", "author": "Zoë"\r\n}`);
  const { repository, cwd } = await openWith({ "package.json": text("1.0.0") });
  await repository.version("major");
  expect(readFileSync(join(cwd, "package.json"))).toEqual(text("2.0.0"));
});

test("runs the scripts around the commit, and obeys npm's settings", async () => {
  const note = "echo $npm_lifecycle_event $npm_old_version $npm_new_version $npm_package_version $(git tag) >> log";
  const scripts = { preversion: note, version: `${note} && git add log`, postversion: note };
  const npmrc = "tag-version-prefix=\nmessage=Release %s\ngit=/opt/git";
  const { repository, git, read } = await checkout({ "package.json": { ...A, scripts }, ".npmrc": npmrc });
  expect(await repository.version("minor", { ownScripts: true, dryRun: true })).toMatchObject({ tag: "1.1.0" });
  expect(git("status", "--porcelain")).toBe("");
  expect(await repository.version("minor", { ownScripts: true })).toMatchObject({
    warnings: [saying(/^git .* is ignored/)],
  });
  expect(read("log")).toBe(
    "preversion 1.0.0 1.1.0 1.0.0\nversion 1.0.0 1.1.0 1.1.0\npostversion 1.0.0 1.1.0 1.1.0 1.1.0\n",
  );
  expect(git("show", "--format=%s", "--name-only", "HEAD")).toBe("Release 1.1.0\n\nlog\npackage.json");
  expect(git("describe")).toBe("1.1.0");
});

test("a tag that exists, a dirty tree or a failing preversion changes nothing", async () => {
  const { repository, git, read, cwd } = await checkout({
    "package.json": { ...A, scripts: { preversion: "exit 1" } },
    "a.js": "",
  });
  git("tag", "v2.0.0");
  await expect(repository.version("major")).rejects.toThrow("tag v2.0.0 exists");
  await expect(repository.version("patch", { ownScripts: true })).rejects.toThrow("preversion");
  writeFiles(cwd, { "a.js": "changed" });
  await expect(repository.version("patch")).rejects.toThrow("M a.js");
  expect(JSON.parse(read("package.json")).version).toBe("1.0.0");
  expect(await repository.version("patch", { force: true, message: "-%s" })).toMatchObject({ tag: "v1.0.1" });
  expect((await repository.version("patch", { gitTagVersion: false })).tag).toBeUndefined();
  expect(git("log", "--format=%s")).toBe("-1.0.1\nstart");
});

const member = (name: string, fields = {}) => ({ [`p/${name}/package.json`]: { name, version: "1.0.0", ...fields } });

test("ranges and the lock follow the members", async () => {
  const { repository, json, at, read } = await workspaceWith(
    { "x@1.0.0": {}, "lib@1.0.0": {} },
    {
      "package.json": { workspaces: ["p/*"], devDependencies: { lib: "1.x" } },
      ...member("lib", { dependencies: { x: "^1" } }),
      ...member("a", { dependencies: { lib: "^1.0.0", alias: "workspace:lib@~1.0.0", old: "npm:lib@1.0.0" } }),
      ...member("b", { peerDependencies: { lib: "^1.0.0" }, devDependencies: { lib: "workspace:^" } }),
      ...member("c", { version: undefined, rookery: { dependencies: { lib: { range: "1.0.0" } } } }),
    },
  );
  await repository.install();
  const specs = () => [
    json("package.json").devDependencies.lib,
    ...Object.values(json("p/a/package.json").dependencies),
    json("p/b/package.json").peerDependencies.lib,
    json("p/c/package.json").rookery.dependencies.lib.range,
  ];

  const lock = read("rookery.lock");
  expect((await repository.version("minor", { filter: "lib", dryRun: true })).ranges).toHaveLength(3);
  expect(read("rookery.lock")).toBe(lock);
  expect((await repository.version("minor", { filter: "lib" })).warnings).toEqual([]);
  expect(specs()).toEqual(["1.x", "^1.1.0", "workspace:lib@~1.1.0", "npm:lib@1.0.0", "^1.0.0", "1.1.0"]);
  await repository.install({ frozen: true });

  const { members, warnings } = await repository.version("major", { recursive: true });
  expect([members.map(({ member }) => member), warnings]).toEqual([["lib", "a", "b"], [saying("no version: c")]]);
  expect(specs()).toEqual(["2.x", "^2.0.0", "workspace:lib@~2.0.0", "npm:lib@1.0.0", "^2.0.0", "2.0.0"]);
  await repository.install({ frozen: true });
  expect(at("p/a", "lib")).toBe("p/lib");
});

test("moves a catalog's range, and refuses to leave one that it cannot edit", async () => {
  const { repository, json, write } = await workspaceWith(
    {},
    {
      "package.json": { workspaces: ["p/*"], rookery: { catalogs: { default: { lib: "^1.0.0" } } } },
      ...member("lib"),
      ...member("a", { dependencies: { lib: "catalog:" } }),
    },
  );
  await repository.version("major", { filter: "lib" });
  expect(json("package.json").rookery.catalogs.default.lib).toBe("^2.0.0");
  write(member("a", { rookery: { dependencies: { lib: ["^2.0.0"] } } }));
  await expect(repository.version("major", { filter: "lib" })).rejects.toThrow("that lib@3.0.0 would not meet");
  expect(json("p/lib/package.json").version).toBe("2.0.0");
});
