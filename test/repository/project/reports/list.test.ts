import { expect, test } from "vitest";
import { formatList } from "../../../../cli/reports/list.js";
import type { DependencyListOptions } from "../../../../repository/index.js";
import { integrityOf } from "../../../support/bundles.js";
import { saying, workspaceWith } from "../support.js";
import { withEmptyHome, withNoRequest } from "./support.js";

const BUNDLES = {
  "leaf@1.0.0": {},
  "types@1.0.0": {},
  "native-aix@1.0.0": { os: ["aix"] },
  "shared@1.0.0": { dependencies: { leaf: "1" } },
  "web@1.0.0": {
    dependencies: { shared: "1" },
    optionalDependencies: { "native-aix": "1" },
    peerDependencies: { types: "1" },
    peerDependenciesMeta: { types: { optional: true } },
  },
  "tester@1.0.0": { dependencies: { shared: "1" } },
};
const APP = {
  name: "app",
  version: "1.2.0",
  dependencies: { web: "1", alias: "npm:leaf@1" },
  devDependencies: { tester: "1", types: "1" },
};

test("lists from the lock alone, by depth, kind and name", async () => {
  const project = await workspaceWith(BUNDLES, { "package.json": APP });
  await project.repository.install();
  const repository = await withEmptyHome(project);
  const tree = async (options: DependencyListOptions) =>
    formatList(await withNoRequest(project, () => repository.list(options))).slice(1);

  expect(await tree({})).toEqual([
    "├─ alias = leaf@1.0.0",
    "├─ tester@1.0.0 (dev)",
    "├─ types@1.0.0 (dev)",
    "└─ web@1.0.0",
  ]);
  expect(await tree({ depth: Infinity })).toEqual([
    "├─ alias = leaf@1.0.0",
    "├─ tester@1.0.0 (dev)",
    "│  └─ shared@1.0.0",
    "│     └─ leaf@1.0.0",
    "├─ types@1.0.0 (dev)",
    "└─ web@1.0.0",
    "   ├─ native-aix@1.0.0 (optional, other platform)",
    "   ├─ shared@1.0.0 (shown elsewhere)",
    "   └─ types@1.0.0 (optional, peer)",
  ]);
  // An optional peer does not bring a dev dependency into production.
  expect(await tree({ depth: 1, omit: ["dev", "optional"] })).toEqual([
    "├─ alias = leaf@1.0.0",
    "└─ web@1.0.0",
    "   └─ shared@1.0.0",
  ]);
  expect(await tree({ names: ["le*@^1"], omit: ["prod"] })).toEqual([
    "└─ tester@1.0.0 (dev)",
    "   └─ shared@1.0.0",
    "      └─ leaf@1.0.0",
  ]);
  expect(await repository.list({ names: ["leaf@2"] })).toEqual({
    members: [],
    nodes: {},
    warnings: [saying('matches "leaf@2"')],
  });
  await expect(repository.list({ names: ["leaf@latest"] })).rejects.toMatchObject({ code: "INVALID_RANGE" });
  await expect(repository.list({ depth: -1 })).rejects.toMatchObject({ code: "INVALID_CONFIGURATION" });

  project.write({ "package.json": { ...APP, dependencies: { web: "https://me:secret@files.example.test/web.tgz" } } });
  const { warnings } = await withNoRequest(project, () => repository.list());
  expect(warnings).toEqual([saying(/rookery.lock is behind the project.*web/)]);
  expect(warnings.join()).not.toContain("secret");
});

test("a member that is only depended on brings no dev dependencies", async () => {
  const project = await workspaceWith(BUNDLES, {
    "package.json": { name: "top", workspaces: ["p/*"] },
    "p/a/package.json": { name: "a", version: "1.0.0", dependencies: { b: "workspace:*" } },
    "p/b/package.json": { name: "b", version: "2.0.0", dependencies: { leaf: "1" }, devDependencies: { types: "1" } },
  });
  await project.repository.install();
  const expected = ["a@1.0.0 (./p/a)", "└─ b@2.0.0 (workspace:p/b)", "   └─ leaf@1.0.0"];
  expect(formatList(await project.repository.list({ filter: "a", depth: 9 }))).toEqual(expected);
  expect(formatList(await (await project.open("p/a")).list({ depth: 9 }))).toEqual(expected);
  expect((await project.repository.list()).members).toEqual(["root@0.0.0", "link:p/a", "link:p/b"]);
  expect((await project.repository.list({ recursive: true })).members).toEqual(["link:p/a", "link:p/b"]);

  expect((await project.repository.why("types", { filter: "a" })).nodes).toHaveLength(1);

  project.write({ "package.json": { name: "top", workspaces: ["p/*"], devDependencies: { b: "workspace:*" } } });
  await project.repository.install();
  const forDevelopment = async (depth: number) =>
    Object.keys((await project.repository.list({ omit: ["prod"], depth })).nodes);
  expect(await forDevelopment(0)).not.toContain("leaf@1.0.0");
  expect(await forDevelopment(1)).toContain("leaf@1.0.0");

  project.write({ "p/c/package.json": { name: "c" } });
  await expect(project.repository.list({ filter: "c" })).rejects.toMatchObject({ code: "LOCK_OUTDATED" });
});

test("a graph with a cycle and exponentially many paths takes a line for each edge", async () => {
  const levels = 200;
  const pair = (level: number) => Object.fromEntries(["a", "b"].map((x) => [x + level, `${x}${level}@1.0.0`]));
  const integrity = integrityOf(Buffer.alloc(0));
  const nodes = Array.from({ length: levels }, (_, level) =>
    Object.values(pair(level)).map((id) => [
      id,
      { id, storage: "server", integrity, dependencies: pair((level + 1) % levels) },
    ]),
  );
  const specs = { a0: "1", b0: "1" };
  const root = { id: "root@0.0.0", dependencies: pair(0) };
  const lock = {
    lockVersion: 2,
    node: "20.19.0",
    specs,
    root: root.id,
    nodes: { [root.id]: root, ...Object.fromEntries(nodes.flat()) },
  };
  const { repository } = await workspaceWith({}, { "package.json": { dependencies: specs }, "rookery.lock": lock });
  expect(formatList(await repository.list({ depth: Infinity }))).toHaveLength(1 + 2 + 4 * levels);
  expect((await repository.why("a99")).nodes).toMatchObject([{ morePaths: true, paths: { length: 50 } }]);
});

test("another manager's lock is listed once its listings are cached, and no lock is an error", async () => {
  const manifest = { name: "app", dependencies: { leaf: "1" } };
  const project = await workspaceWith(BUNDLES, { "package.json": manifest });
  const { repository, registry } = project;
  await expect(repository.list()).rejects.toMatchObject({ code: "LOCK_OUTDATED", message: saying("is missing") });

  const leaf = { version: "1.0.0", integrity: registry.hashes["leaf@1.0.0"] };
  project.write({ "package-lock.json": { lockfileVersion: 3, packages: { "": manifest, "node_modules/leaf": leaf } } });
  await withNoRequest(project, () =>
    expect(repository.list()).rejects.toMatchObject({ hint: saying("rookery import") }),
  );
  await repository.install({ frozen: true });
  expect(formatList(await withNoRequest(project, () => repository.list()))).toEqual(["app@0.0.0", "└─ leaf@1.0.0"]);
  expect(project.has("rookery.lock")).toBe(false);
});

test("a dependency of the kind build is named so, and is in each report that has dev dependencies", async () => {
  const rookery = { dependencies: { leaf: { range: "1", kinds: ["build"] } } };
  const { repository } = await workspaceWith(BUNDLES, { "package.json": { name: "app", version: "1.0.0", rookery } });
  await repository.install();
  expect(formatList(await repository.list())).toEqual(["app@1.0.0", "└─ leaf@1.0.0 (build)"]);
  expect((await repository.licenses()).licenses).toMatchObject([{ bundles: [{ id: "leaf@1.0.0", dev: true }] }]);
  expect((await repository.sbom()).components).toMatchObject([{ name: "leaf", scope: "excluded" }]);
  expect((await repository.sbom({ omit: ["dev"] })).components).toEqual([]);
});
