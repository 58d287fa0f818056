import { execFileSync } from "node:child_process";
import { existsSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { describe, expect, test } from "vitest";
import { bundleTarball, type Files, temporaryFolder, writeFiles } from "../../support/bundles.js";
import { openIn } from "../../support/repository.js";
import { saying, workspaceWith } from "./support.js";

const needs = (dependencies: Record<string, string>) => ({ dependencies });
const X = { "x@1.0.0": {} };
const MARKS = { postinstall: "echo > built" };

function gitRepository(files: Files) {
  const folder = temporaryFolder();
  const git = (...args: string[]) =>
    execFileSync("git", ["-c", "user.name=a", "-c", "user.email=a@b", ...args], {
      cwd: folder,
      encoding: "utf8",
      stdio: "pipe",
    }).trim();
  const commit = (more: Files) => {
    writeFiles(folder, more);
    git("add", ".");
    git("commit", "-m", "change");
    return git("rev-parse", "HEAD");
  };
  git("init", "-b", "main");
  return { folder, git, commit, first: commit(files), spec: `git+${pathToFileURL(folder).href}` };
}

describe("paths", () => {
  test("need no version, ask for other paths from their own folder, and are never taken from a server", async () => {
    const { repository, at, write, folderAt, registry } = await workspaceWith(
      { ...X, "inner@9.0.0": {} },
      {
        "package.json": needs({ outer: "file:libs/outer" }),
        "libs/outer/package.json": { name: "outer", ...needs({ inner: "file:../inner" }) },
        "libs/inner/package.json": { name: "inner", ...needs({ x: "1", here: "link:./here" }) },
        "libs/inner/here/index.js": "",
      },
    );
    await repository.install();
    expect([at(".", "outer", "inner"), at(".", "outer", "inner", "x"), at(".", "outer", "inner", "here")]).toEqual([
      "inner@0.0.0",
      "x@1.0.0",
      "libs/inner/here",
    ]);
    expect(registry.requests.map(({ path }) => path)).not.toContain("/inner");

    write({ "libs/inner/new.js": "" });
    await expect(repository.install({ frozen: true })).rejects.toThrow("inner has changed");
    await repository.install();
    expect(existsSync(join(folderAt(".", "outer", "inner") ?? "", "new.js"))).toBe(true);
  });

  test("of one name may differ from member to member", async () => {
    const member = (name: string, version: string) => ({
      [`${name}/package.json`]: needs({ dep: "file:dep" }),
      [`${name}/dep/package.json`]: { name: "dep", version },
    });
    const { repository, at } = await workspaceWith(
      {},
      { "package.json": { workspaces: ["a", "b"] }, ...member("a", "1.0.0"), ...member("b", "2.0.0") },
    );
    await repository.install();
    expect([at("a", "dep"), at("b", "dep")]).toEqual(["dep@1.0.0", "dep@2.0.0"]);
  });

  test("a portal is linked, with what it needs to run", async () => {
    const lib = { ...needs({ x: "1" }), devDependencies: { gone: "1" } };
    const { repository, at } = await workspaceWith(X, {
      "package.json": needs({ lib: "portal:lib" }),
      "lib/package.json": lib,
    });
    await repository.install();
    expect([at(".", "lib"), at(".", "lib", "x")]).toEqual(["lib", "x@1.0.0"]);
  });

  test("only one that the project itself declares may run its scripts by name", async () => {
    const manifest = (allowScripts: string[]) => ({ ...needs({ outer: "file:outer" }), rookery: { allowScripts } });
    const { repository, folderAt, write } = await workspaceWith(
      {},
      {
        "package.json": manifest(["outer", "inner"]),
        "outer/package.json": { name: "outer", scripts: MARKS, ...needs({ inner: "file:../inner" }) },
        "inner/package.json": { name: "inner", scripts: MARKS },
      },
    );
    const built = () =>
      [["outer"], ["outer", "inner"]].map((names) => existsSync(join(folderAt(".", ...names) ?? "", "built")));
    expect((await repository.install()).warnings).toEqual([saying('inner as "file:inner"')]);
    expect(built()).toEqual([true, false]);
    write({ "package.json": manifest(["outer", "file:./inner"]) });
    await repository.install();
    expect(built()).toEqual([true, true]);
  });
});

test("a spec that no manager takes is named", async () => {
  const { repository } = await workspaceWith({}, { "package.json": needs({ a: "exec:./make.js" }) });
  await expect(repository.install()).rejects.toMatchObject({
    code: "INVALID_MANIFEST",
    message: saying('a "exec:./make.js"'),
  });
});

describe("a URL", () => {
  async function served(fields = {}) {
    const project = await workspaceWith(X, { "package.json": {} });
    const serve = (version: string) => {
      project.registry.routes["/elsewhere/u.tgz"] = (response) =>
        response.end(bundleTarball({ name: "u", version, ...fields }));
    };
    serve("1.0.0");
    return { ...project, serve, url: `${project.registry.url}/elsewhere/u.tgz` };
  }

  test("is added under its own name, locked by hash, and gets no token", async () => {
    const { folder, registry, url, json, at, serve } = await served(needs({ x: "1" }));
    const open = () => openIn(folder, [{ type: "server", url: registry.url, token: "secret" }], temporaryFolder());
    await (await open()).add(url);
    expect([json("package.json").dependencies, at(".", "u", "x")]).toEqual([{ u: url }, "x@1.0.0"]);
    const tokenFor = (wanted: string) =>
      new Set(registry.requests.filter(({ path }) => path === wanted).map(({ headers }) => headers.authorization));
    expect([tokenFor("/elsewhere/u.tgz"), tokenFor("/x")]).toEqual([new Set([undefined]), new Set(["Bearer secret"])]);

    serve("2.0.0");
    rmSync(join(folder, "node_modules"), { recursive: true });
    await expect((await open()).install()).rejects.toMatchObject({ code: "INTEGRITY" });
    await (await open()).update("u");
    expect(at(".", "u")).toBe("u@2.0.0");
  });

  test("is allowed its scripts by that URL, and not by the name that it gives itself", async () => {
    const { repository, url, write, folderAt } = await served({ scripts: MARKS });
    for (const [entry, isBuilt] of [
      ["u", false],
      ["*", false],
      [url, true],
    ] as const) {
      write({ "package.json": { ...needs({ u: url }), rookery: { allowScripts: [entry] } } });
      await repository.install();
      expect(existsSync(join(folderAt(".", "u") ?? "", "built"))).toBe(isBuilt);
    }
  });

  test("may call itself by the name of a stored bundle, at a version that the storage lacks", async () => {
    const { repository, registry, url, write, at } = await served({ name: "x", version: "9.0.0" });
    registry.publish(X);
    write({ "package.json": needs({ x: "1", u: url }) });
    await repository.install();
    expect([at(".", "x"), at(".", "u")]).toEqual(["x@1.0.0", "x@9.0.0"]);
  });

  test("makes a published version be passed over, unless allowRemote or the lock has it", async () => {
    const { repository, registry, url, write, at } = await served();
    registry.publish({ "p@1.0.0": {}, "p@1.1.0": needs({ u: url }) });
    await repository.add("p@1");
    expect(at(".", "p")).toBe("p@1.0.0");
    write({ "package.json": { ...needs({ p: "1" }), rookery: { allowRemote: ["u"] } } });
    await repository.update();
    write({ "package.json": needs({ p: "1", x: "1" }) });
    await repository.install();
    expect(at(".", "p", "u")).toBe("u@1.0.0");
  });
});

describe("a git dependency", () => {
  const at = (version: string, fields = {}) => ({ "package.json": { name: "g", version, ...fields } });

  test("is locked by commit, and moves with its ref only on an update or a new spec", async () => {
    const source = gitRepository(at("1.0.0", needs({ x: "1" })));
    const { repository, lock, ...project } = await workspaceWith(X, { "package.json": {} });
    await repository.add(`${source.spec}#main`);
    expect(lock().nodes["g@1.0.0"]).toMatchObject({ commit: source.first, dependencies: { x: "x@1.0.0" } });

    source.commit(at("2.0.0"));
    await repository.add("x");
    expect(project.at(".", "g")).toBe("g@1.0.0");
    await repository.update("g");
    expect(project.at(".", "g")).toBe("g@2.0.0");
    await repository.add(`g@${source.spec}#${source.first.slice(0, 8)}`);
    expect(project.at(".", "g")).toBe("g@1.0.0");

    for (const gone of [source.folder, join(project.folder, "node_modules")]) rmSync(gone, { recursive: true });
    await (await project.open()).install({ frozen: true });
    expect(project.at(".", "g")).toBe("g@1.0.0");
  });

  test("is prepared, with its development dependencies, only if its repository is allowed", async () => {
    const source = gitRepository(at("1.0.0", { scripts: { prepare: "maker" }, devDependencies: { maker: "1" } }));
    const maker = { bin: "a.js", content: { "a.js": 'require("fs").writeFileSync("made.js", "made")' } };
    const { repository, write, folderAt } = await workspaceWith({ "maker@1.0.0": maker });
    const install = (allowScripts: string[]) => {
      write({ "package.json": { ...needs({ g: source.spec }), rookery: { allowScripts } } });
      return repository.install();
    };
    const inside = (file: string) => join(folderAt(".", "g") ?? "", file);
    expect((await install(["g"])).warnings).toEqual([
      saying(`skipped the prepare script of g@1.0.0; \`rookery approve g\` runs it`),
    ]);
    expect(await repository.listSkippedScripts()).toEqual([
      { id: "g@1.0.0", entry: `${source.spec}#${source.first}`, scripts: [{ event: "prepare", command: "maker" }] },
    ]);
    expect(existsSync(inside("made.js"))).toBe(false);
    expect((await install([source.spec])).warnings).toEqual([]);
    expect([readFileSync(inside("made.js"), "utf8"), existsSync(inside("rookery.lock"))]).toEqual(["made", false]);

    await install([]);
    expect(existsSync(inside("made.js"))).toBe(false);
    expect((await repository.approve("g")).warnings).toEqual([]);
    expect(existsSync(inside("made.js"))).toBe(true);
  });
});
