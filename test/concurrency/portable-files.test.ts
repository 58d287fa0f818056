import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { removeFile, removeTree, renamePath, retryWhileBusy } from "../../concurrency/portable-files.js";
import { temporaryFolder } from "../support/bundles.js";

describe.each([removeFile, removeTree])("%o", (remove) => {
  test.each(["missing", "kept", "kept/file"])("removes a link to %s, and only the link", (target) => {
    const folder = temporaryFolder({ "kept/file": "text" });
    symlinkSync(target, join(folder, "link"));
    remove(join(folder, "link"));
    expect(readdirSync(folder, { recursive: true })).toEqual(["kept", "kept/file"]);
  });

  test("takes what is absent for removed", () => {
    expect(() => remove(join(temporaryFolder(), "no/such"))).not.toThrow();
  });
});

test("a tree goes with its links and odd names, and what the links lead to stays", () => {
  const folder = temporaryFolder({ "kept/file": "text", "tree/年/é": "" });
  symlinkSync("../kept", join(folder, "tree/link"));
  mkdirSync(join(folder, "tree/empty"));
  writeFileSync(Buffer.concat([Buffer.from(join(folder, "tree/")), Buffer.of(0xff)]), "");
  removeTree(join(folder, "tree"));
  expect(readdirSync(folder, { recursive: true })).toEqual(["kept", "kept/file"]);
});

test("a rename replaces a file, and fails at once at a folder that is in the way", () => {
  const folder = temporaryFolder({ new: "new", old: "old", "a/file": "", "b/file": "" });
  renamePath(join(folder, "new"), join(folder, "old"));
  expect([existsSync(join(folder, "new")), readFileSync(join(folder, "old"), "utf8")]).toEqual([false, "new"]);
  expect(() => renamePath(join(folder, "a"), join(folder, "b"))).toThrow(/ENOTEMPTY|EEXIST|EPERM/);
});

test("a step is tried again only while its failure is worth it", () => {
  const failures = ["busy", "busy", "denied", "busy"];
  const step = () => {
    throw new Error(failures.shift());
  };
  expect(() => retryWhileBusy(step, (error) => error.message === "busy")).toThrow("denied");
  expect(failures).toEqual(["busy"]);
});
