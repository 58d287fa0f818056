import { execFileSync } from "node:child_process";
import { readdirSync, renameSync } from "node:fs";
import { createRequire } from "node:module";
import { join, relative } from "node:path";
import { expect, test, vi } from "vitest";
import type { Visibility } from "../../../bundle/dependency.js";
import { Manifest } from "../../../bundle/manifest.js";
import { buildTarget } from "../../../repository/layout/install-scripts.js";
import { layOut } from "../../../repository/layout/layout.js";
import type { LayoutNode } from "../../../repository/layout/layout-node.js";
import { LayoutPlan } from "../../../repository/layout/layout-plan.js";
import type { ResolvedEdge, ResolvedNode } from "../../../resolver/model/node.js";
import { ContentStore } from "../../../storage/content-store.js";
import { bundleTarball, integrityOf, streamOf, temporaryFolder } from "../../support/bundles.js";

interface TestNode extends ResolvedNode {
  readonly dependencies: Map<string, ResolvedEdge>;
}

interface Loaded {
  id: string;
  require(name: string): Loaded;
}

/** A node whose module tells who it is, and lends out its `require`. The context is its tarball. */
function bundle(name: string, version = "1.0.0"): TestNode {
  const manifest = Manifest.from({ name, version });
  const key = String(manifest.id);
  const tarball = bundleTarball(manifest.json, { "index.js": `module.exports = { id: "${key}", require };` });
  const source = { storage: "test", integrity: integrityOf(tarball), context: tarball };
  const locator = { type: "storage", storage: "test" } as const;
  return { key, id: manifest.id, manifest, locator, ...source, dependencies: new Map(), unmet: [] };
}

function depend(
  from: TestNode,
  node: TestNode,
  { slot = node.id.packageName, visibility = "private" as Visibility } = {},
) {
  const target = { name: node.id.packageName, spec: "*", ranges: [] };
  from.dependencies.set(slot, { node, dependency: { ...target, slot, visibility, need: "required", npm: true } });
  return from;
}

function setUp() {
  const home = temporaryFolder();
  const store = new ContentStore(home);
  const contentOf = vi.fn(({ key, context }: ResolvedNode) =>
    store.obtain({
      origin: key,
      integrity: integrityOf(context as Buffer),
      open: async () => streamOf(context as Buffer),
    }),
  );
  return { folder: join(home, "layout"), contentOf };
}

const load = (folder: string | undefined) => createRequire(import.meta.url)(folder!) as Loaded;
const loadRoot = async (root: TestNode, options = setUp()) => load((await layOut(root, options)).folders.get(root));

test("a bundle imports what it sees, itself included, and nothing else", async () => {
  const [app, plugin, api] = [bundle("app"), bundle("@s/plugin"), bundle("api")];
  depend(depend(plugin, api, { visibility: "public" }), bundle("hidden"));
  depend(depend(app, plugin), bundle("@s/real"), { slot: "alias" });

  const loaded = await loadRoot(app);
  expect(loaded.require("api")).toBe(loaded.require("@s/plugin").require("api"));
  expect(loaded.require("alias").id).toBe("@s/real@1.0.0");
  expect(loaded.require("app")).toBe(loaded);
  expect(loaded.require("@s/plugin").require("hidden").id).toBe("hidden@1.0.0");
  expect(() => loaded.require("hidden")).toThrow("Cannot find module");
});

test("a bundle may use another version of itself", async () => {
  const loaded = await loadRoot(depend(bundle("@s/a", "2.0.0"), bundle("@s/a")));
  expect([loaded.id, loaded.require("@s/a").id]).toEqual(["@s/a@2.0.0", "@s/a@1.0.0"]);
});

test("a cycle is one folder, wherever it is entered", async () => {
  const [a, b, oldA, options] = [bundle("a", "2.0.0"), bundle("b"), bundle("a"), setUp()];
  depend(a, depend(b, depend(oldA, a, { slot: "new-a" })));

  const loaded = await loadRoot(a, options);
  expect(loaded.require("b").require("a").require("new-a")).toBe(loaded);
  expect(await layOut(b, options)).toEqual(await layOut(a, options));
  expect(readdirSync(options.folder)).toHaveLength(1);
});

test("a folder is shared exactly where content and links are the same", async () => {
  const options = setUp();
  const app = (version: string) => depend(bundle("app"), depend(bundle("middle"), bundle("leaf", version)));
  const loaded = await loadRoot(app("1.0.0"), options);
  expect(await loadRoot({ ...app("1.0.0"), key: "reached another way" }, options)).toBe(loaded);
  expect((await loadRoot(app("1.0.1"), options)).require("middle").require("leaf").id).toBe("leaf@1.0.1");
});

test("a warm layout needs no content", async () => {
  const [app, options] = [depend(bundle("app"), bundle("a")), setUp()];
  expect(await layOut(app, options)).toEqual(await layOut(app, options));
  expect(options.contentOf).toHaveBeenCalledTimes(2);
});

test("a root with no storage has links, which ESM follows also after a move", async () => {
  const root = depend({ ...bundle("root"), storage: undefined, locator: undefined, integrity: undefined }, bundle("a"));
  const options = setUp();
  const folder = (await layOut(root, options)).folders.get(root)!;
  expect(readdirSync(folder)).toEqual([]);

  renameSync(options.folder, `${options.folder}-moved`);
  const cwd = join(`${options.folder}-moved`, relative(options.folder, folder));
  const script = 'import a from "a"; process.stdout.write(a.id)';
  expect(execFileSync(process.execPath, ["--input-type=module", "-e", script], { cwd }).toString()).toBe("a@1.0.0");
});

test("a bundle that was listed with no hash is named by its content all the same", async () => {
  const [a, options] = [bundle("a"), setUp()];
  expect(await loadRoot({ ...a, integrity: undefined }, options)).toBe(await loadRoot(a, options));
});

test("a failure leaves nothing", async () => {
  const options = setUp();
  options.contentOf.mockRejectedValueOnce(new Error("connection lost"));
  await expect(layOut(depend(bundle("app"), bundle("a")), options)).rejects.toThrow("connection lost");
  expect(readdirSync(options.folder)).toEqual([]);
});

test("of two layouts at once, the slower takes the folders of the faster", async () => {
  const [app, options] = [depend(bundle("app"), bundle("a")), setUp()];
  const [first, second] = await Promise.all([layOut(app, options), layOut(app, options)]);
  expect(options.contentOf).toHaveBeenCalledTimes(4);
  expect(second).toEqual(first);
  expect(readdirSync(options.folder)).toHaveLength(2);
});

test("plans a chain deeper than the call stack", () => {
  const link = bundle("link");
  let root = link;
  for (let depth = 1; depth < 15_000; depth++) root = depend({ ...link, dependencies: new Map() }, root);
  expect(new LayoutPlan(root, ({ integrity }) => integrity).units).toHaveLength(15_000);
});

test("a lent node is linked where the host has it, and that place names all that reaches it", async () => {
  const options = setUp();
  const lending = (lentFrom: string) => {
    const api = { ...bundle("api"), storage: "host", integrity: undefined, lentFrom };
    return depend(bundle("app"), depend(bundle("plugin"), api));
  };
  for (const host of [temporaryFolder({ "index.js": "" }), temporaryFolder({ "index.js": "" })]) {
    expect((await loadRoot(lending(host), options)).require("plugin").require("api")).toBe(load(host));
  }
  expect(readdirSync(options.folder)).toHaveLength(4);
});

test("what scripts built is named by Node's ABI", () => {
  const nameFor = (target?: string) =>
    new LayoutPlan(
      bundle("a"),
      () => "hash",
      () => target,
    ).units[0]?.name;
  expect(buildTarget()).toMatch(new RegExp(`^${process.platform}-${process.arch}-.*-${process.versions.modules}$`));
  expect(new Set([nameFor(), nameFor("linux-115"), nameFor("linux-127")]).size).toBe(3);
});

test("a unit has the name that released versions gave it, unless it is patched or an own copy", () => {
  const node = depend(bundle("a"), bundle("b"));
  const nameOf = (root: LayoutNode, isOwn = false) =>
    new LayoutPlan(
      root,
      () => "hash",
      undefined,
      (each) => (isOwn && each === root ? "edits" : undefined),
    ).units.at(-1)?.name;
  const patched = (hash: string) => ({ ...node, patch: { path: "a.patch", hash } });
  expect(nameOf(node)).toBe("a@1.0.0-dc91a508f3fc25cb2541d084e45e63fb");
  expect(new Set([nameOf(node), nameOf(node, true), nameOf(patched("1")), nameOf(patched("2"))]).size).toBe(4);
});

test("an abort starts no more work, and leaves nothing", async () => {
  const [root, options, controller] = [bundle("app"), setUp(), new AbortController()];
  for (let index = 0; index < 40; index++) depend(root, bundle(`b${index}`));
  const contentOf = (node: ResolvedNode) => options.contentOf(node).finally(() => controller.abort("Stop"));
  const aborted = layOut(root, { ...options, contentOf, signal: controller.signal });
  await expect(aborted).rejects.toBe("Stop");
  expect(options.contentOf.mock.calls.length).toBeLessThan(40);
  expect(readdirSync(options.folder)).toEqual([]);
});
