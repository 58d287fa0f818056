import { chmodSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { fetchContent } from "../../../repository/fetch/fetch.js";
import { readPatch } from "../../../repository/fetch/patch.js";
import { bundleTarball, ENCODINGS, type Files, temporaryFolder, writeFiles } from "../../support/bundles.js";
import { contextWith, failure, id, MANIFEST, newRepository, textsOf } from "./support.js";

const latin1 = (text: string): Buffer => Buffer.from(text, "latin1");
const diff = (path: string, body: string): string =>
  `diff --git a/${path} b/${path}\n--- a/${path}\n+++ b/${path}\n${body}`;
const ONE_TO_TWO = diff("a.js", "@@ -1,2 +1,2 @@\n top\n-one\n+two\n");

function setUp(files: Files, text: string | Buffer) {
  const context = contextWith({ root: temporaryFolder({ "a.tgz": bundleTarball(MANIFEST, files), "a.patch": text }) });
  const request = { locator: { type: "file", path: "a.tgz" }, id } as const;
  const patch = readPatch(context.root, "a.patch");
  return {
    root: context.root,
    original: () => fetchContent(request, context),
    patched: () => fetchContent({ ...request, patch }, context),
  };
}

test("applies all that git writes, to a copy", async () => {
  const long = "1\n2\n3\n4\n5\n6\n7\n8\n9\n";
  const files = {
    "bytes.js": latin1("\xe9\xff\nold\n"),
    "crlf.js": "a\r\nb\r\n",
    "gains.js": "a",
    "loses.js": "a\n",
    "gone.js": "gone\n",
    "old name.js": long,
    "run.sh": "run\n",
    "grüß.js": "x\n",
  };
  const { folder, git } = newRepository(files);
  const changes = {
    "bytes.js": "\xe9\xff\nn\xe9w\n",
    "crlf.js": "a\r\nc\r\nd",
    "gains.js": "a\n",
    "loses.js": "a",
    "lib/new name.js": `${long}10\n`,
    "grüß.js": "y\n",
    "new.js": "new",
    "empty.js": "",
  };
  for (const [path, text] of Object.entries(changes)) writeFiles(folder, { [path]: latin1(text) });
  for (const path of ["gone.js", "old name.js"]) rmSync(join(folder, path));
  chmodSync(join(folder, "run.sh"), 0o755);
  git("add", "--all");

  for (const flags of [
    [],
    ["--no-prefix", "--no-renames", "--", ":!run.sh", ":!empty.js"],
    ["--irreversible-delete"],
  ]) {
    const text = git("-c", `core.quotePath=${flags.length === 0}`, "diff", "--cached", ...flags);
    const { patched, original } = setUp(files, latin1(text));
    const content = await patched();
    const isWhole = !flags.includes("--no-prefix");
    expect(textsOf(content)).toEqual({ ...changes, "run.sh": "run\n", ...(!isWhole && { "empty.js": undefined }) });
    expect(content.files.filter((file) => file.executable).map(({ path }) => path)).toEqual(isWhole ? ["run.sh"] : []);
    expect(textsOf(await original())).toMatchObject({ "gone.js": "gone\n", "loses.js": "a\n" });
  }
});

test.each([
  ["at an offset", "x\ny\ntop\none\n", ONE_TO_TWO, "x\ny\ntop\ntwo\n"],
  ["to CRLF", "top\r\none\r\n", ONE_TO_TWO, "top\r\ntwo\r\n"],
  ["from CRLF", "top\none\n", ONE_TO_TWO.replaceAll("\n", "\r\n"), "top\ntwo\n"],
  ["in a mail", "top\none\n", `Subject: Fix\n\n---\n${ONE_TO_TWO}-- \n2.39.5\n\n`, "top\ntwo\n"],
  ["with trimmed context", "top  \none\n", ONE_TO_TWO, "top  \ntwo\n"],
  [
    "with Bun's tag",
    "top\none\n",
    `diff --git a/.bun-tag-1f b/.bun-tag-1f\ndeleted file mode 100644\n${ONE_TO_TWO}`,
    "top\ntwo\n",
  ],
])("applies a hunk %s", async (_, before, text, after) => {
  expect(textsOf(await setUp({ "a.js": before }, text).patched())).toEqual({ "a.js": after });
});

test.each([
  ["hunk 2 of a.js, at line 7", `${ONE_TO_TWO}@@ -7 +7 @@\n-absent\n+x\n`],
  ["b.js, which is not in the bundle", diff("b.js", "@@ -1 +1 @@\n-a\n+b\n")],
  ["a.js, which is there already", "--- /dev/null\n+++ b/a.js\n@@ -0,0 +1 @@\n+a\n"],
  ["more lines than its hunk", "--- a/a.js\n+++ /dev/null\n@@ -1 +0,0 @@\n-top\n"],
  ["leaves the package", "--- /dev/null\n+++ b/../b.js\n@@ -0,0 +1 @@\n+a\n"],
  ["leaves the package", "--- /dev/null\n+++ /b.js\n@@ -0,0 +1 @@\n+a\n"],
  ["a.js is binary", "diff --git a/a.js b/a.js\nindex 1..2 100644\nGIT binary patch\nliteral 1\nIcmZPo000310RR91\n"],
  ["binary change", `${ONE_TO_TWO}Binary files a/x and b/x differ\n`],
  ["a link", "diff --git a/b b/b\nnew file mode 120000\n--- /dev/null\n+++ b/b\n@@ -0,0 +1 @@\n+a.js\n"],
  ["has no package.json", "diff --git a/package.json b/package.json\ndeleted file mode 100644\n"],
  ["cannot be read", diff("a.js", "@@ -1,5 +1,5 @@\n-top\n")],
  ["no unified diff", "Some words\n"],
  ["it is empty", ""],
])("fails with: %s", async (reason, text) => {
  const patching = setUp({ "a.js": "top\none\n" }, text).patched();
  await expect(patching).rejects.toMatchObject(failure("PATCH_FAILED", reason));
  await expect(patching).rejects.toThrow("The patch a.patch does not apply to a@1.0.0");
});

test.each(Object.entries(ENCODINGS))("has the same hash with %s", (_, encode) => {
  const root = temporaryFolder({ plain: ONE_TO_TWO, encoded: encode(ONE_TO_TWO) });
  expect(readPatch(root, "encoded")).toEqual({ path: "encoded", hash: readPatch(root, "plain").hash });
});

test("a patch that is missing, or has changed, is named", async () => {
  const { root, patched } = setUp({ "a.js": "top\none\n" }, ONE_TO_TWO);
  expect(() => readPatch(root, "b.patch")).toThrow("The patch b.patch is missing");
  writeFiles(root, { "a.patch": ONE_TO_TWO.replace("two", "three") });
  await expect(patched()).rejects.toMatchObject(failure("LOCK_OUTDATED", "a.patch"));
});
