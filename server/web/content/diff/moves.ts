// The worker job that tells which added files are removed ones under a new path.
import { posix } from "node:path";
import { crc32 } from "node:zlib";
import type { Chunks } from "../../../../bundle/archive/walk.js";
import { groupedBy } from "../../../../resolver/model/graph.js";
import type { IndexedFile } from "../archive.js";
import { type ChangesRequest, readBoth } from "./read-sides.js";

/** How much text is looked at, in all files together and in one. */
const SAMPLE_LENGTH = { all: 32 * 1024 * 1024, each: 4 * 1024 * 1024 };
const SKETCH_SIZE = 64;
/** A phrase or a name that more files have, such as a licence's or `index`, points to none of them. */
const MAX_SHARERS = 16;
const MAX_CANDIDATES = 8;
/** The share of their phrases that two files must have in common. Less will do if their names are alike. */
const MIN_LIKENESS = { named: 0.2, other: 0.4 };

/** A bottom-k MinHash: the lowest hashes of a text's phrases, in order. Similar texts have similar sketches. */
type Sketch = readonly number[];

/** The old path by the new one. `changes` are the added and the removed files. */
export async function findMoves(
  request: ChangesRequest,
  newerTarball: Chunks,
  olderTarball: Chunks,
): Promise<Map<string, string>> {
  const pairs = new Pairs(request);
  for (const nameOf of PATH_KEYS) pairs.pairBy((file) => `${file.digest} ${nameOf(file.path)}`);
  // Empty files are all the same, so only a name can pair them.
  pairs.pairBy(({ digest, size }) => (size > 0 ? digest : undefined));

  if (pairs.removed.size > 0 && pairs.added.size > 0) {
    const changes = request.changes.filter(({ path }) => pairs.removed.has(path) || pairs.added.has(path));
    const length = Math.min(SAMPLE_LENGTH.each, SAMPLE_LENGTH.all / changes.length);
    const read = (text: AsyncIterable<string>): Promise<Sketch> => sketchOf(text, length);
    const sketches = await readBoth({ ...request, changes }, [olderTarball, newerTarball], read);
    for (const { from, to } of likelyMoves(...sketches)) pairs.pair(from, to);
  }
  return pairs.moves;
}

/** The parts of a path that a move may keep, from the most to the least. */
const PATH_KEYS: readonly ((path: string) => string)[] = [
  (path) => posix.join(posix.dirname(path), stemOf(path)) + kindOf(path),
  (path) => path.slice(path.indexOf("/") + 1),
  (path) => path.split("/").slice(-2).join("/"),
  (path) => posix.basename(path),
  (path) => stemOf(path) + kindOf(path),
];

/** A file's name without its extensions, and without a bundler's hash such as that of `dep-AbC123xy.js`. */
function stemOf(path: string): string {
  return posix
    .basename(path)
    .replace(/(?<=.)\..*/s, "")
    .replace(/-(?=.*[A-Z\d])[\w-]{6,}$/, "");
}

/** The last extension, which is the same for `.js`, `.mjs` and `.cjs`. */
function kindOf(path: string): string {
  return posix.extname(path).replace(/^\.[cm](?=[jt]s$)/, ".");
}

class Pairs {
  readonly moves = new Map<string, string>();
  /** The files that have no partner yet, by path. */
  readonly removed = new Map<string, IndexedFile>();
  readonly added = new Map<string, IndexedFile>();

  constructor({ changes }: ChangesRequest) {
    for (const { path, before, after } of changes) {
      if (before) this.removed.set(path, before);
      if (after) this.added.set(path, after);
    }
  }

  /** Does nothing if either has a partner. */
  pair(from: string, to: string): void {
    if (!this.removed.has(from) || !this.added.has(to)) return;
    this.removed.delete(from);
    this.added.delete(to);
    this.moves.set(to, from);
  }

  /** Files with one key are paired in the order of their paths. */
  pairBy(keyOf: (file: IndexedFile) => string | undefined): void {
    const waiting = groupedBy([...this.removed.values()].reverse(), keyOf);
    waiting.delete(undefined);
    for (const file of this.added.values()) {
      const partner = waiting.get(keyOf(file))?.pop();
      if (partner) this.pair(partner.path, file.path);
    }
  }
}

/** Phrases, not lines, so that minified and reformatted files are recognised too. */
async function sketchOf(text: AsyncIterable<string>, length: number): Promise<Sketch> {
  let sample = "";
  for await (const chunk of text) if (sample.length < length) sample += chunk;
  const phrases = new Set(sample.slice(0, length).match(/[^\s;,{}][^\r\n;,{}]*/g));
  return [
    ...Uint32Array.from(phrases, (phrase) => crc32(phrase.trimEnd()))
      .sort()
      .subarray(0, SKETCH_SIZE),
  ];
}

/** The likeliest first. A new file is compared only with a few old ones that share a name or rare phrases. */
function likelyMoves(
  older: ReadonlyMap<string, Sketch>,
  newer: ReadonlyMap<string, Sketch>,
): { from: string; to: string }[] {
  const namesOf = (path: string): string[] => PATH_KEYS.map((nameOf, rank) => `${rank} ${nameOf(path)}`);
  const holders = new Map<string | number, string[]>();
  for (const [path, sketch] of older) {
    for (const clue of [...namesOf(path), ...sketch]) {
      const paths = holders.get(clue) ?? [];
      if (paths.length <= MAX_SHARERS) holders.set(clue, [...paths, path]);
    }
  }
  function votesOf(clues: readonly (string | number)[]): Map<string, number> {
    const votes = new Map<string, number>();
    for (const paths of clues.map((clue) => holders.get(clue) ?? [])) {
      if (paths.length <= MAX_SHARERS) for (const path of paths) votes.set(path, (votes.get(path) ?? 0) + 1);
    }
    return votes;
  }
  const best = (votes: Map<string, number>): string[] =>
    [...votes]
      .sort(([, a], [, b]) => b - a)
      .slice(0, MAX_CANDIDATES)
      .map(([path]) => path);

  const moves = [...newer].flatMap(([to, sketch]) => {
    const named = votesOf(namesOf(to));
    return [...new Set([...best(named), ...best(votesOf(sketch))])].flatMap((from) => {
      const likeness = likenessOf(older.get(from) ?? [], sketch);
      const names = named.get(from) ?? 0;
      const isLikely = likeness >= (names > 0 ? MIN_LIKENESS.named : MIN_LIKENESS.other);
      return isLikely ? { from, to, score: likeness + names / PATH_KEYS.length / 2 } : [];
    });
  });
  return moves.sort((a, b) => b.score - a.score);
}

/** Estimates the Jaccard index of two texts: the share of all their phrases that both have. */
function likenessOf(a: Sketch, b: Sketch): number {
  let [inA, inB, seen] = [0, 0, 0];
  for (; seen < SKETCH_SIZE && (inA < a.length || inB < b.length); seen++) {
    const lowest = Math.min(a[inA] ?? Infinity, b[inB] ?? Infinity);
    if (a[inA] === lowest) inA++;
    if (b[inB] === lowest) inB++;
  }
  const shared = inA + inB - seen;
  return seen === 0 ? 0 : shared / seen;
}
