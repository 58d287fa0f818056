import { mkdirSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { TrackedReads } from "../../configuration/reads.js";
import { temporaryFolder } from "../support/bundles.js";

const MANIFEST = "package.{json,json5,yaml}";

test.each([
  [[`packages/*/${MANIFEST}`]],
  [[`*/*/${MANIFEST}`, `tools/${MANIFEST}`]],
  [[`packages/*/${MANIFEST}`, `!packages/old/${MANIFEST}`]],
  [[`packages/**/${MANIFEST}`]],
  [[`packages/!(old)/${MANIFEST}`]],
])("a match of %j counts as changed exactly when a new match differs", (patterns) => {
  const root = temporaryFolder();
  const write = (path: string): void => {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), "{}");
  };
  const remove = (path: string): void => rmSync(join(root, path), { recursive: true });
  const steps = [
    () => write("packages/a/package.json"),
    () => write("packages/a/index.js"),
    () => write("packages/b/package.yaml"),
    () => write("tools/package.json"),
    () => symlinkSync(join(root, "tools"), join(root, "packages/linked"), "junction"),
    () => write("packages/.hidden/package.json"),
    () => (remove("packages/b/package.yaml"), write("packages/b/package.yaml/file")),
    () => write("packages/a/inner/package.json"),
    () => write("packages/old/package.json"),
    () => write("packages/node_modules/package.json"),
    () => remove("packages/a"),
    () => remove("packages"),
  ];

  const outcomes = steps.map((step) => {
    const reads = new TrackedReads();
    const before = reads.glob(root, patterns).join();
    step();
    const isSame = new TrackedReads().glob(root, patterns).join() === before;
    expect(TrackedReads.areUnchanged(reads.all), String(step)).toBe(isSame);
    return isSame;
  });
  expect(new Set(outcomes).size).toBe(2);
});
