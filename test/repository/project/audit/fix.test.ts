import { expect, test } from "vitest";
import { saying } from "../support.js";
import { auditedProject, idsOf, needs } from "./support.js";

const peers = (peerDependencies: Record<string, string>) => ({ peerDependencies });
const P = { "p@1.0.0": needs({ v: "^1" }), "v@1.0.0": {} };
const PINNING = { "p@1.0.0": needs({ v: "1.0.0" }), "v@1.0.0": {} };

type Story = Parameters<typeof auditedProject>[0];
const stories: (Partial<Story> & Pick<Story, "locked"> & { name: string; ends: string; left?: string })[] = [
  {
    name: "only the vulnerable bundle moves, to the nearest version",
    locked: P,
    later: { "p@1.1.0": {}, "v@1.0.1": {}, "v@1.1.0": {} },
    ends: "p@1.0.0 v@1.0.1",
  },
  {
    name: "a version that brings less wins over a nearer one",
    locked: P,
    later: { "x@1.0.0": {}, "v@1.0.1": needs({ x: "1" }), "v@1.1.0": {}, "v@1.2.0": needs({ x: "1" }) },
    ends: "p@1.0.0 v@1.1.0",
  },
  {
    name: "a deprecated version is not sought out",
    locked: P,
    later: { "v@1.0.1": { deprecated: "broken" }, "v@1.0.2": {}, "v@1.0.3": {} },
    ends: "p@1.0.0 v@1.0.2",
  },
  {
    name: "a dependent moves where it pins",
    locked: PINNING,
    later: {
      "v@1.0.1": {},
      "p@1.0.1": needs({ v: "1.0.0" }),
      "p@1.1.0": needs({ v: "1.0.1" }),
      "p@1.2.0": needs({ v: "^1" }),
    },
    ends: "p@1.1.0 v@1.0.1",
  },
  {
    name: "no version with an advisory is taken, though the first answer did not tell of it",
    locked: P,
    later: {
      "x@1.0.0": {},
      "v@1.0.1": {},
      "v@1.0.2": { ...needs({ y: "1" }) },
      "y@1.0.0": {},
      "v@1.0.3": needs({ x: "1" }),
      "v@1.0.4": {},
    },
    advisories: { v: ["1.0.0", "1.0.1", "1.0.4"], x: ["*"] },
    ends: "p@1.0.0 v@1.0.2 y@1.0.0",
  },
  {
    name: "one advisory is not traded for another",
    locked: P,
    later: { "v@1.0.1": {} },
    advisories: { v: ["1.0.0", { range: "1.0.1", severity: "low" }] },
    ends: "p@1.0.0 v@1.0.0",
    left: "v@1.0.0",
  },
  {
    name: "an advisory with no fix does not keep the others",
    locked: P,
    later: { "v@1.0.1": {} },
    advisories: { v: ["*", "1.0.0"] },
    ends: "p@1.0.0 v@1.0.1",
    left: "v@1.0.1",
  },
  {
    name: "a dependency does not move to a vulnerable copy that has to stay",
    locked: { ...PINNING, "v@1.1.0": {} },
    later: { "v@1.2.0": {} },
    advisories: { v: ["<1.2.0"] },
    manifest: needs({ p: "1", v: "1.1.0 || 1.0.0 || 1.2.0", w: "npm:v@1.1.0 || 1.2.0" }),
    ends: "p@1.0.0 v@1.0.0 v@1.2.0",
    left: "v@1.0.0",
  },
  {
    name: "an optional dependency is not dropped",
    locked: { "p@1.0.0": { optionalDependencies: { v: "1.0.0" } }, "v@1.0.0": {} },
    later: { "v@1.0.1": {}, "p@1.0.1": { optionalDependencies: { v: "1.0.1" } } },
    ends: "p@1.0.1 v@1.0.1",
  },
  {
    name: "a peer is not left unmet",
    locked: { "p@1.0.0": needs({ v: "^1", plugin: "1" }), "plugin@1.0.0": peers({ v: "1.0.0" }), "v@1.0.0": {} },
    later: { "v@1.0.1": {} },
    ends: "p@1.0.0 plugin@1.0.0 v@1.0.0",
    left: "v@1.0.0",
  },
  {
    name: "a version is found that lets a plugin stay",
    locked: { "p@1.0.0": peers({ v: "~1.0" }), "v@1.0.0": {} },
    later: { "v@1.0.1": {}, "v@1.1.0": {}, "p@1.1.0": peers({ v: "~1.1" }) },
    manifest: needs({ v: "^1", p: "^1" }),
    ends: "p@1.0.0 v@1.0.1",
  },
  {
    name: "an ignored advisory moves nothing",
    locked: P,
    later: { "v@1.0.1": {} },
    manifest: { ...needs({ p: "^1" }), pnpm: { auditConfig: { ignoreGhsas: ["GHSA-test-0000-0001"] } } },
    ends: "p@1.0.0 v@1.0.0",
  },
];

test.each(stories)("$name", async ({ ends, left = "", ...story }) => {
  const project = await auditedProject({ advisories: { v: ["1.0.0"] }, manifest: needs({ p: "^1" }), ...story });
  const manifest = project.read("package.json");
  const report = await project.repository.fixAudit({ lockfileOnly: true });
  expect(project.versions().join(" ")).toBe(ends);
  expect(idsOf(report.findings).join(" ")).toBe(left);
  expect(report.findings).toEqual((await project.repository.audit()).findings);
  expect(report.passed).toBe(left === "");
  expect(project.read("package.json")).toBe(manifest);
});

test("the rest is cleared, and the nearest major that helps is offered", async () => {
  const { repository, versions } = await auditedProject({
    locked: { ...PINNING, "w@1.0.0": {} },
    later: {
      "w@1.0.1": {},
      "v@1.0.1": {},
      "p@2.0.0": needs({ v: "1.0.0" }),
      "p@3.0.0": needs({ v: "1.0.1" }),
      "p@4.0.0": {},
    },
    advisories: { v: ["1.0.0"], w: ["1.0.0"] },
    manifest: needs({ p: "~1.0.0", w: "^1" }),
  });
  const report = await repository.fixAudit({ lockfileOnly: true });
  expect(idsOf(report.fixed)).toEqual(["w@1.0.0"]);
  expect(report.unfixed).toMatchObject([
    {
      name: "v",
      heldBy: [{ dependent: "p@1.0.0", range: "1.0.0" }],
      remedy: { ranges: [{ from: "~1.0.0", to: "~3.0.0" }], needsEditing: false, commands: ["rookery add 'p@~3.0.0'"] },
    },
  ]);
  await repository.add("p@~3.0.0", { lockfileOnly: true });
  expect(versions()).toEqual(["p@3.0.0", "v@1.0.1", "w@1.0.1"]);
});

test("a catalog's range is named where it is written", async () => {
  const { repository } = await auditedProject({
    locked: { "v@1.0.0": {} },
    later: { "v@2.0.0": {} },
    advisories: { v: ["1"] },
    manifest: {},
    files: {
      "pnpm-workspace.yaml": "packages: [web]\ncatalog:\n  v: ^1.0.0\n",
      "web/package.json": { name: "web", ...needs({ v: "catalog:" }) },
    },
  });
  const ranges = [{ file: "pnpm-workspace.yaml", field: "catalog", to: "^2.0.0" }];
  expect((await repository.fixAudit({ dryRun: true })).unfixed).toMatchObject([
    { heldBy: [{ dependent: "web" }], remedy: { ranges, needsEditing: true, commands: ["rookery install"] } },
  ]);
});

test("where no range helps, an override does, and it may take a second fix", async () => {
  const manifest = needs({ p: "1", v: "^1" });
  const { repository, write } = await auditedProject({
    locked: PINNING,
    later: { "v@1.0.1": {} },
    advisories: { v: ["1.0.0"] },
    manifest,
  });
  const overrides = { "p@1.0.0>v": "^1.0.1" };
  const { unfixed } = await repository.fixAudit({ lockfileOnly: true });
  expect(unfixed).toMatchObject([{ remedy: { ranges: [], overrides, commands: ["rookery audit --fix"] } }]);
  write({ "package.json": { ...manifest, rookery: { overrides } } });
  expect(await repository.fixAudit({ lockfileOnly: true })).toMatchObject({ passed: true, findings: [] });
});

test("a patch that holds a version is named", async () => {
  const patch = "--- /dev/null\n+++ b/added.txt\n@@ -0,0 +1 @@\n+added\n";
  const { repository } = await auditedProject({
    locked: P,
    later: { "v@1.0.1": {} },
    advisories: { v: ["1.0.0"] },
    manifest: { ...needs({ p: "1" }), rookery: { patches: { "v@1.0.0": "v.patch" } } },
    files: { "v.patch": patch },
  });
  const { unfixed } = await repository.fixAudit({ dryRun: true });
  expect(unfixed).toMatchObject([{ heldBy: [], reason: expect.arrayContaining([saying("patch")]), remedy: undefined }]);
});

test("a filter picks the findings to clear, and a member's alias is offered with its filter", async () => {
  const { repository, versions } = await auditedProject({
    locked: { "v@1.0.0": {}, "w@1.0.0": {} },
    later: { "v@2.0.0": {}, "w@1.0.1": {} },
    advisories: { v: ["1"], w: ["1.0.0"] },
    manifest: { workspaces: ["web"], ...needs({ w: "^1" }) },
    files: { "web/package.json": { name: "web", devDependencies: { old: "npm:v@^1.0.0" } } },
  });
  const { unfixed } = await repository.fixAudit({ filter: "web", lockfileOnly: true });
  expect(unfixed).toMatchObject([{ remedy: { commands: ["rookery add 'old@npm:v@^2.0.0' --filter web"] } }]);
  await repository.add("old@npm:v@^2.0.0", { filter: "web", lockfileOnly: true });
  expect(versions()).toEqual(["v@2.0.0", "w@1.0.0"]);
});

test("a dependency of the kind build is fixed, or its range is named", async () => {
  const forBuild = { range: "^1.0.0", kinds: ["build"] };
  const { repository, versions } = await auditedProject({
    locked: { "v@1.0.0": {}, "w@1.0.0": {} },
    later: { "v@2.0.0": {}, "w@1.0.1": {} },
    advisories: { v: ["1"], w: ["1.0.0"] },
    manifest: { rookery: { dependencies: { v: forBuild, w: forBuild } } },
  });
  const { unfixed } = await repository.fixAudit({ lockfileOnly: true });
  expect(versions()).toEqual(["v@1.0.0", "w@1.0.1"]);
  const ranges = [{ name: "v", field: "rookery.dependencies", to: "^2.0.0" }];
  expect(unfixed).toMatchObject([{ remedy: { ranges, needsEditing: true } }]);
});
