import { expect, test } from "vitest";
import { inspectArchive } from "../../bundle/inspect/inspect.js";
import { bundleTarball, type Files, streamOf } from "../support/bundles.js";

const LARGEST_READ = 16 * 1024 * 1024;

async function inspect(files: Files) {
  const tarball = bundleTarball({ name: "a", version: "1.0.0" }, files);
  const { unread, findings } = await inspectArchive(() => streamOf(tarball), { origin: "a" });
  return { unread, findings: findings.map(({ kind, path }) => `${kind} ${path}`) };
}

test("reads a file of 16 MiB, and judges a larger one by its name", async () => {
  const files = {
    "at.js": "require('x')".padStart(LARGEST_READ),
    "past.js": "require('y')".padStart(LARGEST_READ + 1),
    "past.key": "".padStart(LARGEST_READ + 1),
  };
  expect(await inspect(files)).toEqual({
    unread: ["past.js", "past.key"],
    findings: ["secret past.key", "undeclared-import at.js"],
  });
});

test("a huge string is no fault of syntax", async () => {
  const source = `require('x'); exports.data = '${"\\n".repeat(8_000_000)}';`;
  expect(await inspect({ "a.js": source })).toEqual({ unread: [], findings: ["undeclared-import a.js"] });
});
