import { basename } from "node:path";
import { expect, test } from "vitest";
import { DEFAULT_LIMITS } from "../../../../bundle/limits.js";
import { movedSpec, widenedSpec } from "../../../../repository/project/upgrades/range-style.js";
import { withSpecs, WrittenRanges } from "../../../../repository/project/upgrades/ranges.js";
import { Workspace } from "../../../../repository/project/workspace/workspace.js";
import { temporaryFolder } from "../../../support/bundles.js";

test.each([
  ["^1.0.0", "^2.3.4"],
  ["^1", "^2.3.4"],
  ["~1.0.0", "~2.3.4"],
  ["~1", "~2"],
  ["1.0.0-rc.1", "2.3.4"],
  ["=1.0.0", "=2.3.4"],
  ["1.x", "2.x"],
  ["1.0.*", "2.3.*"],
  ["1", "2"],
  ["npm:@s/b@~1.0.0", "npm:@s/b@~2.3.4"],
  ["npm:^1.0.0", "npm:^2.3.4"],
  ["npm:b", "npm:b"],
  [">=1", ">=1"],
  [">=1 <2", "^2.3.4"],
  ["*", "*"],
  ["next", "next"],
])("moves %s to %s", (spec, moved) => {
  expect(movedSpec(spec, "2.3.4")).toBe(moved);
});

test.each([
  ["^0.1.0 || ^1.0.0", "^0.1.0 || ^1.0.0 || ^2.3.4"],
  ["1.x", "1.x || 2.x"],
  ["^2.0.0", "^2.0.0"],
])("widens a peer's %s to %s", (spec, widened) => {
  expect(widenedSpec(spec, "2.3.4")).toBe(widened);
});

const catalog = { a: "^1.0.0" };
test.each([
  ["pnpm-workspace.yaml", "catalog", {}, { "pnpm-workspace.yaml": "catalog:\n  a: ^1.0.0\n" }],
  [".yarnrc.yml", "catalogs.default", {}, { ".yarnrc.yml": "catalogs:\n  default:\n    a: ^1.0.0\n" }],
  ["package.json", "workspaces.catalog", { workspaces: { packages: [], catalog } }, {}],
  ["package.json", "catalog", { catalog }, {}],
  ["package.json", "rookery.catalogs.default", { catalog, rookery: { catalogs: { default: catalog } } }, {}],
])("follows catalog: to %s, %s", async (file, field, fields, files) => {
  const manifest = JSON.stringify({ dependencies: { a: "catalog:" }, ...fields });
  const workspace = Workspace.read(temporaryFolder({ "package.json": manifest, ...files }), DEFAULT_LIMITS);
  const specs = new Map(new WrittenRanges(workspace).of(workspace.root, "a").map((range) => [range, "^2.0.0"]));
  const rewritten = await withSpecs({ workspace, context: { limits: DEFAULT_LIMITS } }, specs);

  expect(rewritten.ranges).toEqual([{ name: "a", file, field, from: "^1.0.0", to: "^2.0.0" }]);
  const written = Object.fromEntries(rewritten.changes.map(({ path, content }) => [basename(path), content]));
  const reread = Workspace.read(temporaryFolder({ "package.json": manifest, ...written }), DEFAULT_LIMITS);
  for (const each of [rewritten.workspace, reread])
    expect(each.policy.catalogs.get("default")?.get("a")).toBe("^2.0.0");
});
