// Writes a patch in the part of git's format that Rookery, git, pnpm and patch-package all read alike.
import { isUtf8 } from "node:buffer";
import { structuredPatch, type StructuredPatchHunk } from "diff";
import { quote, RookeryError } from "../../../bundle/errors.js";
import { patchTextOf } from "../../fetch/patch.js";
import { blobIdOf, type PatchableFile, type PatchableFiles, patchFiles } from "../../fetch/patched-tarball.js";

const CONTEXT_LINES = 3;
/** The search for the shortest diff takes the square of its length. */
const MAX_EDITS = 2000;
const NO_BLOB = "0".repeat(40);
const NO_FILE = "/dev/null";
/** git would put such a name in quotes, which pnpm cannot read. */
const UNWRITABLE_NAME = /[\p{Cc}"\\]|\s$| b\//u;

interface FileSection {
  readonly path: string;
  readonly section: Buffer;
  readonly warnings: readonly string[];
}

export interface FolderDiff {
  readonly content: Buffer;
  /** Sorted. Empty if nothing differs. */
  readonly paths: readonly string[];
  readonly warnings: readonly string[];
}

/** The patch that turns `before` into `after`. */
export function diffFiles(before: PatchableFiles, after: PatchableFiles): FolderDiff {
  // Deletions come first, so that a folder can take the place of a file.
  const paths = [...[...before.keys()].filter((path) => !after.has(path)).sort(), ...[...after.keys()].sort()];
  const changed = paths.filter((path) => !areSame(before.get(path), after.get(path)));
  const refused = changed.flatMap((path) => refusalOf(path, before.get(path), after.get(path)) ?? []);
  if (refused.length > 0) {
    throw new RookeryError("PATCH_FAILED", "A patch cannot hold these changes:", {
      lines: refused,
      hint: "Undo them in the draft, and commit it again.",
    });
  }
  const diffs = changed.map((path) => diffFile(path, before.get(path), after.get(path)));
  return {
    content: Buffer.concat(diffs.map(({ section }) => section)),
    paths: diffs.flatMap(({ path, section }) => (section.length > 0 ? path : [])).sort(),
    warnings: diffs.flatMap(({ warnings }) => warnings),
  };
}

function areSame(a: PatchableFile | undefined, b: PatchableFile | undefined): boolean {
  return a?.executable === b?.executable && bytesOf(a).equals(bytesOf(b));
}

function refusalOf(
  path: string,
  before: PatchableFile | undefined,
  after: PatchableFile | undefined,
): string | undefined {
  if (UNWRITABLE_NAME.test(path)) return `${quote(path)} has a name that other tools would misread`;
  if (!after || bytesOf(before).equals(after.read())) return undefined;
  return isBinary(bytesOf(before)) || isBinary(after.read()) ? `${path} is binary` : undefined;
}

/** Each section is applied on trial, so that what is installed is what was edited. */
function diffFile(path: string, before: PatchableFile | undefined, after: PatchableFile | undefined): FileSection {
  const section = sectionOf(path, before, after);
  const applied = (bytes: Buffer): PatchableFile | undefined =>
    patchFiles(new Map(before && [[path, before]]), patchTextOf(bytes)).get(path);
  const result = applied(section);
  if (areSame(result, after)) {
    const isPortable = !after || after.read().equals(bytesOf(before)) || [bytesOf(before), section].every(isUtf8);
    return { path, section, warnings: isPortable ? [] : [`${path} is not UTF-8, so pnpm would damage it`] };
  }

  // Line endings that vary within a file cannot be told from those that a checkout gave the patch.
  const evened = areSame(before, result) ? Buffer.alloc(0) : sectionOf(path, before, result);
  const withoutReturns = (file: PatchableFile | undefined): string => textOf(bytesOf(file)).replaceAll("\r", "");
  if (withoutReturns(result) !== withoutReturns(after) || (evened.length > 0 && !areSame(applied(evened), result)))
    throw new RookeryError("PATCH_FAILED", `The change to ${path} cannot be written as a patch`);
  return { path, section: evened, warnings: [`${path} mixes line endings, so its changed lines get the usual one`] };
}

function sectionOf(path: string, before: PatchableFile | undefined, after: PatchableFile | undefined): Buffer {
  const [old, now] = [bytesOf(before), bytesOf(after)];
  const name = textOf(Buffer.from(path));
  const [from, to] = [before ? `a/${name}` : NO_FILE, after ? `b/${name}` : NO_FILE];
  const header = [`diff --git a/${name} b/${name}`, ...modeLines(before, after)];
  const index = `index ${before ? blobIdOf(old) : NO_BLOB}..${after ? blobIdOf(now) : NO_BLOB}`;
  const ending = name.includes(" ") ? "\t" : "";
  const body = (): string[] => {
    if (old.equals(now)) return before && after ? [] : [index];
    if (isBinary(old)) return [index, `Binary files ${from} and ${to} differ`];
    const hunks = hunksBetween(textOf(old), textOf(now));
    return [index, `--- ${from}${ending}`, `+++ ${to}${ending}`, ...hunks.flatMap(linesOfHunk)];
  };
  return Buffer.from(`${[...header, ...body()].join("\n")}\n`, "latin1");
}

function modeLines(before: PatchableFile | undefined, after: PatchableFile | undefined): string[] {
  const [old, now] = [before, after].map((file) => (file?.executable ? "100755" : "100644"));
  if (!before) return [`new file mode ${now}`];
  if (!after) return [`deleted file mode ${old}`];
  return old === now ? [] : [`old mode ${old}`, `new mode ${now}`];
}

function hunksBetween(old: string, now: string): StructuredPatchHunk[] {
  const options = { context: CONTEXT_LINES, maxEditLength: MAX_EDITS };
  return structuredPatch("", "", old, now, "", "", options)?.hunks ?? [oneHunkBetween(old, now)];
}

/** Replaces all from the first line that differs to the last. */
function oneHunkBetween(oldText: string, newText: string): StructuredPatchHunk {
  const [old, now] = [linesOf(oldText), linesOf(newText)];
  const shortest = Math.min(old.length, now.length);
  let [head, tail] = [0, 0];
  while (head < shortest && old[head] === now[head]) head++;
  while (head + tail < shortest && old.at(-1 - tail) === now.at(-1 - tail)) tail++;

  const marked = (sign: string, lines: string[]): string[] =>
    lines.flatMap((line) =>
      line.endsWith("\n") ? sign + line.slice(0, -1) : [sign + line, "\\ No newline at end of file"],
    );
  const [start, trailing] = [Math.max(0, head - CONTEXT_LINES), Math.min(tail, CONTEXT_LINES)];
  const [oldEnd, newEnd] = [old.length - tail, now.length - tail];
  return {
    oldStart: start + 1,
    oldLines: oldEnd + trailing - start,
    newStart: start + 1,
    newLines: newEnd + trailing - start,
    lines: [
      ...marked(" ", old.slice(start, head)),
      ...marked("-", old.slice(head, oldEnd)),
      ...marked("+", now.slice(head, newEnd)),
      ...marked(" ", old.slice(oldEnd, oldEnd + trailing)),
    ],
  };
}

function linesOfHunk({ oldStart, oldLines, newStart, newLines, lines }: StructuredPatchHunk): string[] {
  // An empty side is placed by the line before it.
  const span = (start: number, count: number): string => `${count === 0 ? start - 1 : start},${count}`;
  return [`@@ -${span(oldStart, oldLines)} +${span(newStart, newLines)} @@`, ...lines];
}

/** Each with its line ending. */
function linesOf(text: string): string[] {
  return text.match(/[^\n]*\n|[^\n]+/g) ?? [];
}

function isBinary(bytes: Buffer): boolean {
  return bytes.includes(0);
}

function bytesOf(file: PatchableFile | undefined): Buffer {
  return file?.read() ?? Buffer.alloc(0);
}

/** One character for each byte. */
function textOf(bytes: Buffer): string {
  return bytes.toString("latin1");
}
