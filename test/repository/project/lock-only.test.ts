import { readdirSync, statSync } from "node:fs";
import { expect, test } from "vitest";
import { saying, workspaceWith } from "./support.js";

const BUNDLES = {
  "a@1.0.0": { dependencies: { b: "^1" } },
  "b@1.0.0": { deprecated: "use c" },
  "c@1.0.0": {},
};
const manifest = (fields: object) => ({ "package.json": JSON.stringify({ name: "app", ...fields }) });

test("a dry run reports what the real run then does, and does not touch the project's folder", async () => {
  const project = await workspaceWith(BUNDLES, manifest({}));
  const before = statSync(project.folder, { bigint: true }).mtimeNs;
  const tried = await project.repository.add("a", { dryRun: true });
  expect(tried).toMatchObject({ dryRun: true, upToDate: false, bundles: 2, files: ["package.json", "rookery.lock"] });
  expect(tried.warnings).toEqual([saying("b@1.0.0 is deprecated")]);
  expect(statSync(project.folder, { bigint: true }).mtimeNs).toBe(before);
  expect(project.json("package.json")).toEqual({ name: "app" });

  expect((await project.repository.add("a")).changes).toEqual(tried.changes);
  expect(await project.repository.install({ dryRun: true })).toMatchObject({ dryRun: true, upToDate: true, files: [] });
  expect((await project.repository.remove("a", { dryRun: true })).changes).toHaveLength(2);
  expect(project.at(".", "a")).toBe("a@1.0.0");
});

test("lockfileOnly fetches no tarball and runs no script, and the next install notices", async () => {
  const scripts = { postinstall: `node -e "fs.appendFileSync('ran', 'x')"` };
  const project = await workspaceWith(BUNDLES, manifest({ scripts }));
  const report = await project.repository.add("a", { lockfileOnly: true, ownScripts: true });
  expect(report.files).toEqual(["package.json", "rookery.lock"]);
  expect(readdirSync(project.folder).sort()).toEqual(["package.json", "rookery.lock"]);
  expect(project.registry.requests.filter(({ path }) => path.endsWith(".tgz"))).toEqual([]);

  await project.repository.install({ frozen: true });
  project.registry.publish({ "b@1.1.0": {} });
  await project.repository.update("b", { lockfileOnly: true });
  expect(project.at(".", "a", "b")).toBe("b@1.0.0");
  expect(await project.repository.install()).toMatchObject({ upToDate: false });
  expect(project.at(".", "a", "b")).toBe("b@1.1.0");
});

test("an overlay cannot be locked", async () => {
  const { repository } = await workspaceWith({}, manifest({}));
  await expect(repository.install({ overlay: true, lockfileOnly: true })).rejects.toThrow("exclude each other");
});
