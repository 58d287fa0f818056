import { rmSync } from "node:fs";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { expect, test } from "vitest";
import { packFolder } from "../../../bundle/archive/pack.js";
import { fetchContent } from "../../../repository/fetch/fetch.js";
import type { FetchContext } from "../../../repository/fetch/fetcher.js";
import { pruneHome } from "../../../repository/store/maintenance.js";
import { bundleTarball, filesBelow, integrityOf, temporaryFolder, writeFiles } from "../../support/bundles.js";
import { contextWith, failure, id, MANIFEST, textsOf } from "./support.js";

const fetch = (path: string, context: FetchContext, integrity?: string) =>
  fetchContent({ locator: { type: "file", path }, id, integrity }, context);

test("a folder has the hash that packing it gives, and is stored once", async () => {
  const manifest = `\ufeff${JSON.stringify({ ...MANIFEST, files: ["a.js"] })}`;
  const context = contextWith({
    root: temporaryFolder({ "lib/package.json": manifest, "lib/a.js": "1", "lib/b.js": "" }),
  });
  const packed = await packFolder(join(context.root, "lib"));
  const [first, second] = [await fetch("lib", context), await fetch("lib", context)];
  expect(first.integrity).toBe(integrityOf(await buffer(packed.stream())));
  expect([second.integrity, textsOf(second), context.fetched]).toEqual([first.integrity, { "a.js": "1" }, ["a@1.0.0"]]);
});

test.each([
  [{ "package.json": { name: "lib" } }, "lib@0.0.0"],
  [{ "package.json": { version: "2.0.0" } }, "a@2.0.0"],
  [{ "package.json": { name: "My Lib", version: "next" } }, "a@0.0.0"],
  [{}, "a@0.0.0"],
])("a folder with %j is %s", async (files, expected) => {
  const content = await fetch(".", contextWith({ root: temporaryFolder({ ...files, "a.js": "1" }) }));
  expect([content.manifest.id.toString(), textsOf(content)]).toEqual([expected, { "a.js": "1" }]);
});

test("an edit shows at once, and fails a lock only where the store lacks the old content", async () => {
  const context = contextWith({ root: temporaryFolder({ "lib/a.js": "1" }) });
  const { integrity } = await fetch("lib", context);
  const fresh = () => contextWith({ root: context.root });
  expect(textsOf(await fetch("lib", fresh(), integrity))).toEqual({ "a.js": "1" });
  writeFiles(context.root, { "lib/a.js": "2" });
  expect(textsOf(await fetch("lib", context))).toEqual({ "a.js": "2" });
  await expect(fetch("lib", fresh(), integrity)).rejects.toMatchObject(failure("LOCK_OUTDATED", "file:lib"));
  rmSync(join(context.root, "lib"), { recursive: true });
  expect(textsOf(await fetch("lib", context, integrity))).toEqual({ "a.js": "1" });
});

test("a tarball is checked by the lock's algorithm", async () => {
  const tarball = bundleTarball(MANIFEST);
  const context = contextWith({ root: temporaryFolder({ "a.tgz": tarball }) });
  expect((await fetch("a.tgz", context)).integrity).toBe(integrityOf(tarball));
  expect((await fetch("a.tgz", context, integrityOf(tarball, "sha1"))).integrity).toMatch(/^sha1-/);
  const other = integrityOf(Buffer.from("other"), "sha1");
  await expect(fetch("a.tgz", context, other)).rejects.toMatchObject({ code: "LOCK_OUTDATED" });
});

test.each(["absent", "file/below"])("the path %s is named as missing", async (path) => {
  const context = contextWith({ root: temporaryFolder({ file: "" }) });
  await expect(fetch(path, context)).rejects.toMatchObject(failure("BUNDLE_NOT_FOUND", join(context.root, path)));
});

test("a prune leaves nothing of a folder that is not in use", async () => {
  const context = contextWith({ root: temporaryFolder({ "a.js": "1" }) });
  await fetch(".", context);
  rmSync(join(context.home, "leases"), { recursive: true });
  await pruneHome({ ...context, layout: join(context.home, "layout") });
  expect(filesBelow(context.home)).toEqual([]);
});
