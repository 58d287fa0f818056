import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { patchTextOf } from "../../../../repository/fetch/patch.js";
import { type PatchableFiles, patchFiles } from "../../../../repository/fetch/patched-tarball.js";
import { diffFiles } from "../../../../repository/project/patching/unified-diff.js";
import { filesBelow, temporaryFolder } from "../../../support/bundles.js";

type Texts = Record<string, string>;

function filesOf(texts: Texts): PatchableFiles {
  return new Map(
    Object.entries(texts).map(([path, text]) => [
      path,
      { path, size: text.length, executable: false, read: () => Buffer.from(text) },
    ]),
  );
}

/** What Rookery makes of the patch, which git must make of it too. */
function applied(before: Texts, patch: Buffer): Texts {
  const files = patchFiles(filesOf(before), patchTextOf(patch));
  const ours = Object.fromEntries(Array.from(files, ([path, file]) => [path, file.read().toString()]));
  const cwd = temporaryFolder(before);
  execFileSync("git", ["-c", "core.autocrlf=false", "apply", "--whitespace=nowarn"], { cwd, input: patch });
  const gits = filesBelow(cwd).map((path) => [path, readFileSync(join(cwd, path), "utf8")]);
  expect(Object.fromEntries(gits)).toEqual(ours);
  return ours;
}

function samples(endings: readonly string[]): [Texts, Texts] {
  const lines = fc.array(fc.constantFrom("a", "b", "", " ", "-- x", "++ y", "@@ z", "\\ w", "é"), { maxLength: 12 });
  const text = fc
    .tuple(lines, fc.constantFrom(...endings), fc.boolean())
    .map(([each, ending, isEnded]) => each.join(ending) + (isEnded ? ending : ""));
  const pairs = fc.sample(fc.tuple(fc.option(text), fc.option(text)), { seed: 1, numRuns: 200 });
  const side = (index: number): Texts =>
    Object.fromEntries(pairs.flatMap((pair, name) => (pair[index] === null ? [] : [[`ü ${name}`, pair[index]]])));
  return [side(0), side(1)];
}

test("any change of files with LF or CRLF is applied exactly, by Rookery and by git", () => {
  const [before, after] = samples(["\n", "\r\n"]);
  const { content, warnings } = diffFiles(filesOf(before), filesOf(after));
  expect(warnings).toEqual([]);
  expect(applied(before, content)).toEqual(after);
});

test("a checkout that changes the patch's line endings does not change the result", () => {
  const { content } = diffFiles(filesOf({}), filesOf({ "a.cmd": "x\r\n", "a.sh": "x\n" }));
  for (const ending of ["\n", "\r\n"]) {
    const files = patchFiles(new Map(), patchTextOf(Buffer.from(content.toString().replace(/\r?\n/g, ending))));
    expect(Array.from(files.values(), (file) => file.read().toString())).toEqual(["x\r\n", "x\n"]);
  }
});

test("a line that is added to a file with mixed endings gets the usual one, with a warning", () => {
  const before = { a: "1\n2\r\n3\n" };
  const { content, warnings } = diffFiles(filesOf(before), filesOf({ a: "1\n2\r\nnew\r\n3\n" }));
  expect(applied(before, content)).toEqual({ a: "1\n2\r\nnew\n3\n" });
  expect(warnings).toEqual([expect.stringContaining("a mixes line endings")]);
});

test("a change too large for the search is one hunk, without the lines around it", () => {
  const numbered = (word: string) => Array.from({ length: 1100 }, (_, index) => `${word} ${index}\n`).join("");
  const [before, after] = ["old", "new"].map((word) => ({ a: `${numbered("head")}${numbered(word)}end` }));
  const { content } = diffFiles(filesOf(before!), filesOf(after!));
  expect(content.toString().match(/^@@.*/gm)).toEqual(["@@ -1098,1104 +1098,1104 @@"]);
  expect(applied(before!, content)).toEqual(after);
});

test("a binary file can be deleted, and a folder can take the place of a file", () => {
  const [before, after] = [{ "a.png": "\0\x01", lib: "x\n" }, { "lib/a.js": "x\n" }];
  expect(applied(before, diffFiles(filesOf(before), filesOf(after)).content)).toEqual(after);
});

test("names all that a patch cannot hold", () => {
  expect(() => diffFiles(filesOf({ "a.png": "\0" }), filesOf({ "a.png": "\0\0", "b.png": "\0", 'q"': "" }))).toThrow(
    /a.png is binary\n.*b.png is binary\n.*"q\\"" has a name/,
  );
});
