import { rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { formatDiff } from "../../../../cli/reports/diff.js";
import { integrityOf } from "../../../support/bundles.js";
import { saying, workspaceWith } from "../support.js";
import { commitAll, gitIn, PATCH, withEmptyHome, withNoRequest } from "./support.js";

const BUILDS = { scripts: { postinstall: "node build.js" } };
const BUNDLES = {
  "deep@1.0.0": {},
  "deep@2.0.0": BUILDS,
  "up@1.0.0": { dependencies: { deep: "1" }, ...BUILDS },
  "up@2.0.0": { dependencies: { deep: "2" }, ...BUILDS },
  "down@1.0.0": {},
  "down@2.0.0": {},
  "gone@1.0.0": {},
  "kept@1.0.0": {},
  "addon@1.0.0": { content: { "binding.gyp": "{}" } },
};
const OTHER_HASH = integrityOf(Buffer.from("other"));

test("tells a reviewer what changed, in a project below the repository's root", async () => {
  const before = { up: "1", down: "2", gone: "1", kept: "1" };
  const project = await workspaceWith(BUNDLES, { "js/package.json": { dependencies: before }, "js/kept.patch": PATCH });
  const repository = await project.open("js");
  await repository.install();
  commitAll(project.folder);
  expect((await repository.diffLock()).changes).toEqual([]);

  const rookery = { patches: { "kept@1.0.0": "kept.patch" } };
  project.write({ "js/package.json": { dependencies: { up: "2", down: "1", kept: "1", addon: "1" }, rookery } });
  await repository.install();
  const report = await withNoRequest(project, () => repository.diffLock());
  expect(report.commit).toBe(gitIn(project.folder, "rev-parse", "HEAD"));
  expect(formatDiff(report, "HEAD")).toEqual([
    "Direct dependencies:",
    "  + addon 1.0.0",
    "  ~ down 2.0.0 → 1.0.0 (downgrade)",
    "  - gone 1.0.0",
    "  ~ kept 1.0.0",
    saying("patch: none → kept.patch (sha256-"),
    "  ~ up 1.0.0 → 2.0.0",
    "",
    "Indirect dependencies:",
    "  ~ deep 1.0.0 → 2.0.0",
    "",
    "New install scripts:",
    "  addon@1.0.0 (not allowed to run)",
    "      install: node-gyp rebuild",
    "  deep@2.0.0 (not allowed to run)",
    "      postinstall: node build.js",
    "",
    "1 added, 1 removed, 4 changed",
  ]);

  const elsewhere = await withEmptyHome({ ...project, folder: join(project.folder, "js") });
  expect(await withNoRequest(project, () => elsewhere.diffLock())).toMatchObject({
    changes: report.changes,
    newScripts: [],
    unknownScripts: ["addon@1.0.0", "deep@2.0.0", "down@1.0.0", "kept@1.0.0", "up@2.0.0"],
  });
  await elsewhere.info("deep");
  expect((await elsewhere.diffLock()).newScripts).toMatchObject([{ id: "deep@2.0.0" }]);
});

test("no other change hides other bytes, another storage or another source of the same version", async () => {
  const project = await workspaceWith(BUNDLES, { "package.json": { dependencies: { up: "1", kept: "1", down: "1" } } });
  const { repository } = project;
  await repository.install();
  const { lockVersion, ...rest } = project.lock();
  expect(lockVersion).toBe(2);
  project.write({
    "rookery.lock": `\uFEFF${JSON.stringify({ lockVersion: 1, ...rest }, undefined, "\t").replaceAll("\n", "\r\n")}`,
  });
  commitAll(project.folder);

  await repository.add("deep@1");
  const lock = project.json("rookery.lock");
  lock.nodes["deep@1.0.0"].integrity = OTHER_HASH;
  lock.nodes["kept@1.0.0"].storage = "elsewhere";
  lock.nodes["down@1.0.0"].url = "https://user:secret@files.example.test/down.tgz?token=secret";
  project.write({ "rookery.lock": lock });
  const report = await withNoRequest(project, () => repository.diffLock());
  expect(report.changes).toMatchObject([
    { name: "deep", from: undefined, direct: true },
    { name: "down", to: undefined, source: "npm:down" },
    { name: "down", from: undefined, source: "https://files.example.test/down.tgz" },
    { name: "kept", differences: [{ field: "storage", from: "server", to: "elsewhere" }] },
    { name: "deep", from: "1.0.0", to: "1.0.0", differences: [{ field: "integrity", to: OTHER_HASH }] },
  ]);
  expect(report.unknownScripts).toEqual(["deep@1.0.0"]);
  expect(JSON.stringify(report)).not.toContain("secret");
});

test("a lock may be absent on either side, and a filter picks members", async () => {
  const project = await workspaceWith(BUNDLES, {
    "package.json": { workspaces: ["p/*"] },
    "p/a/package.json": { name: "a", dependencies: { kept: "1" } },
    "p/b/package.json": { name: "b", dependencies: { gone: "1" } },
  });
  const { repository, folder } = project;
  await expect(repository.diffLock()).rejects.toMatchObject({ message: saying("not a git repository") });
  commitAll(folder);
  await expect(repository.diffLock()).rejects.toMatchObject({ code: "LOCK_OUTDATED" });

  await repository.install();
  expect(await repository.diffLock("HEAD", { filter: "b" })).toMatchObject({
    changes: [{ name: "gone", from: undefined, to: "1.0.0" }],
    warnings: [saying("HEAD has no rookery.lock")],
  });
  commitAll(folder);
  rmSync(join(folder, "rookery.lock"));
  expect(await repository.diffLock()).toMatchObject({
    changes: ["gone", "kept"].map((name) => ({ name, to: undefined })),
    warnings: [saying("is gone")],
  });

  for (const ref of ["nowhere", "--output=written", "", "HEAD~1..HEAD", "^HEAD", "HEAD:package.json"])
    await expect(repository.diffLock(ref)).rejects.toMatchObject({
      code: "INVALID_REQUEST",
      message: saying(`"${ref}"`),
    });
  expect(project.has("written")).toBe(false);

  project.write({ "rookery.lock": "{" });
  commitAll(folder);
  rmSync(join(folder, "rookery.lock"));
  await expect(repository.diffLock()).rejects.toMatchObject({ code: "INVALID_LOCK", message: saying("of HEAD") });
});
