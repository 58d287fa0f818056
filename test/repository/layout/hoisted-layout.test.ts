import { existsSync, readdirSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { isInstalled, markInstalled } from "../../../repository/layout/node-modules/installed.js";
import { writeFiles } from "../../support/bundles.js";
import { bundle, command, depend, PEER, second, setUp, treeOf, versionAt } from "./support.js";

const linksIn = (folder: string) => treeOf(folder).filter((line) => line.includes(" -> ") && !line.includes(".bin/"));

test("packages are real folders, and a nested one has its commands beside it", async () => {
  const { folder, install, list, rootOf, run } = setUp("hoisted");
  const nested = bundle("dep", { version: "2.0.0", bin: "cli.js" }, { "cli.js": command("nested") });
  await install(rootOf(bundle("dep"), depend(bundle("a"), [nested, bundle("@s/deep")])));
  expect([list(), linksIn(folder)]).toEqual([[".rookery", "@s", "a", "dep"], []]);
  expect([versionAt(folder, "a", "dep"), run("dep", "node_modules/a")]).toEqual(["dep@2.0.0", "nested a b"]);
});

test("a cycle that would nest for ever ends in one link", async () => {
  const { folder, install, rootOf } = setUp("hoisted");
  const a = bundle("a");
  const root = rootOf(depend(a, [depend(second("a"), [a])]));
  await install(root);
  expect(linksIn(folder)).toHaveLength(1);
  expect(versionAt(folder, ...Array<string>(8).fill("a"))).toBe("a@2.0.0");
  expect(await install(root)).toMatchObject({ changed: false });
});

test("what a tarball ships stays and misleads nobody, unless a dependency has its name", async () => {
  const { folder, install, rootOf, run, contentOf } = setUp("hoisted");
  const shipper = bundle(
    "shipper",
    { bundleDependencies: ["x"] },
    {
      "node_modules/x/package.json": { name: "x", version: "0.1.0", bin: "index.js" },
      "node_modules/x/index.js": "exports.id = 'shipped'; if (require.main === module) console.log('ran')",
      "node_modules/broken/package.json": "{",
      "node_modules/y/index.js": "exports.id = 'by accident'",
    },
  );
  const [x, y] = [bundle("x"), bundle("y")];
  const root = rootOf(x, y, bundle("inner"), depend(shipper, [depend(second("inner"), [x]), y]));
  await install(root);
  const found = [["x"], ["inner", "x"], ["y"]].map((names) => versionAt(folder, "shipper", ...names));
  expect([...found, run("x", "node_modules/shipper")]).toEqual(["shipped", "x@1.0.0", "y@1.0.0", "ran"]);

  contentOf.mockClear();
  expect([(await install(root)).changed, contentOf.mock.calls]).toEqual([false, []]);
  rmSync(join(folder, "node_modules/shipper/node_modules/x"), { recursive: true });
  await install(root);
  expect(versionAt(folder, "shipper", "x")).toBe("shipped");
});

test("a new version replaces only its own files, and a nested package is missed and mended", async () => {
  const { folder, install, list, rootOf, contentOf } = setUp("hoisted");
  const graphWith = (a: ReturnType<typeof bundle>) => rootOf(bundle("dep"), depend(a, [second("dep")]));
  await install(graphWith(bundle("a", {}, { "old.js": "" })));
  contentOf.mockClear();
  const changes = await install(graphWith(second("a")));
  expect(changes).toEqual({ added: ["a@2.0.0"], removed: ["a@1.0.0"], changed: true });
  expect(new Set(contentOf.mock.calls.map(([{ key }]) => key))).toEqual(new Set(["a@2.0.0"]));
  expect(list("a")).toEqual(["index.js", "node_modules", "package.json"]);

  markInstalled(folder, "one", []);
  rmSync(join(folder, "node_modules/a/node_modules/dep"), { recursive: true });
  expect(isInstalled(folder, "one")).toBe(false);
  await install(graphWith(second("a")));
  expect(versionAt(folder, "a", "dep")).toBe("dep@2.0.0");
  await install(rootOf(second("a")));
  expect(list("a")).toEqual(["index.js", "package.json"]);
});

test("a link in place of a package or its node_modules is not followed", async () => {
  const { folder, install, rootOf } = setUp("hoisted", { "mine/dep/work.js": "", "mine/node_modules/dep/work.js": "" });
  const root = rootOf(bundle("dep"), depend(bundle("a"), [second("dep")]));
  const mine = treeOf(join(folder, "mine"));
  await install(root);
  for (const path of ["node_modules/a", "node_modules/a/node_modules"]) {
    rmSync(join(folder, path), { recursive: true });
    symlinkSync(join(folder, "mine"), join(folder, path));
    await install(root);
    expect([versionAt(folder, "a", "dep"), treeOf(join(folder, "mine"))]).toEqual(["dep@2.0.0", mine]);
  }
});

test("each copy is built where it is, keeps what it installed, and is built again for a new dependency", async () => {
  const { folder, install, linked, rootOf } = setUp("hoisted", { "a/x": "", "b/x": "" });
  const scripts = { install: "pwd >> built; mkdir -p node_modules/own" };
  const installWith = (dependency: ReturnType<typeof bundle>) => {
    const native = depend(second("native", { scripts }), [dependency]);
    const onBuild = vi.fn();
    const projects = [rootOf(bundle("native")), linked("a", "a", native), linked("b", "b", native)];
    return install(projects, { scriptsOf: () => "run", onBuild }).then(() => onBuild.mock.calls.length);
  };
  expect([await installWith(bundle("dep")), await installWith(bundle("dep"))]).toEqual([2, 0]);
  expect(existsSync(join(folder, "a/node_modules/native/node_modules/own"))).toBe(true);
  expect(await installWith(second("dep"))).toBe(2);
  for (const copy of ["a", "b"].map((member) => join(folder, member, "node_modules/native"))) {
    expect(readFileSync(join(copy, "built"), "utf8")).toBe(`${copy}\n`);
  }
});

test.each([".rookery/.hoisted.json", ".package-lock.json"])(
  "no folder is trusted after a write to %s",
  async (path) => {
    const { folder, install, rootOf } = setUp("hoisted");
    await install(rootOf(bundle("a")));
    writeFiles(join(folder, "node_modules"), { [path]: "[", "a/theirs.js": "" });
    await install(rootOf(bundle("a")));
    expect(readdirSync(join(folder, "node_modules/a")).sort()).toEqual(["index.js", "package.json"]);
  },
);

test("a peer that members cannot share is told of", async () => {
  const { folder, install, linked, rootOf } = setUp("hoisted", { "app/x": "", "lib/x": "" });
  const [react, onSplitPeer] = [bundle("react"), vi.fn()];
  const lib = depend(linked("lib", "lib"), [react], PEER);
  await install([rootOf(second("react")), linked("web", "app", lib, react), lib], { onSplitPeer });
  const between = [join(folder, "app"), join(folder, "lib")];
  expect(onSplitPeer).toHaveBeenCalledExactlyOnceWith({ id: "react@1.0.0", between });
});
