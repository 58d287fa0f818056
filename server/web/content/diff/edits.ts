// Finds the edits that turn one list of lines into another. The work is counted, not timed, so the result never varies.
import { diffArrays } from "diff";
import { groupedBy } from "../../../../resolver/model/graph.js";

/** Replaces the old lines from `oldStart` up to `oldEnd` with the new ones from `newStart` up to `newEnd`. */
export interface LineEdit {
  readonly oldStart: number;
  readonly oldEnd: number;
  readonly newStart: number;
  readonly newEnd: number;
}

/** The search for the fewest edits is quadratic in their number. */
const MAX_EXACT_EDITS = 100;
/** How often a stretch is divided again. What is left then counts as replaced whole. */
const MAX_DEPTH = 8;

type Match = readonly [oldIndex: number, newIndex: number];

/** In order, with at least one equal line between two edits. */
export function editsBetween(older: readonly string[], newer: readonly string[]): LineEdit[] {
  const ids = new Map<string, number>();
  function idOf(line: string): number {
    const id = ids.get(line) ?? ids.size;
    ids.set(line, id);
    return id;
  }
  const [olds, news] = [older.map(idOf), newer.map(idOf)];
  const edits: LineEdit[] = [];

  function divide({ oldStart, oldEnd, newStart, newEnd }: LineEdit, depth: number): void {
    while (oldStart < oldEnd && newStart < newEnd && olds[oldStart] === news[newStart]) {
      oldStart++;
      newStart++;
    }
    while (oldStart < oldEnd && newStart < newEnd && olds[oldEnd - 1] === news[newEnd - 1]) {
      oldEnd--;
      newEnd--;
    }
    if (oldStart === oldEnd && newStart === newEnd) return;
    const matches = depth < MAX_DEPTH ? matchesOf(olds.slice(oldStart, oldEnd), news.slice(newStart, newEnd)) : [];
    if (matches.length === 0) return void edits.push({ oldStart, oldEnd, newStart, newEnd });
    let next = { oldStart, newStart };
    for (const [oldIndex, newIndex] of matches) {
      divide({ ...next, oldEnd: oldStart + oldIndex, newEnd: newStart + newIndex }, depth + 1);
      next = { oldStart: oldStart + oldIndex + 1, newStart: newStart + newIndex + 1 };
    }
    divide({ ...next, oldEnd, newEnd }, depth + 1);
  }

  divide({ oldStart: 0, oldEnd: olds.length, newStart: 0, newEnd: news.length }, 0);
  return edits;
}

/** Equal lines, in the order of both lists. */
function matchesOf(olds: number[], news: number[]): Match[] {
  const rare = rarestMatches(olds, news);
  return rare.length === 0 ? [] : (exactMatches(olds, news) ?? longestRising(rare));
}

function exactMatches(olds: number[], news: number[]): Match[] | undefined {
  if (Math.abs(olds.length - news.length) > MAX_EXACT_EDITS) return undefined;
  let [oldIndex, newIndex] = [0, 0];
  return diffArrays(olds, news, { maxEditLength: MAX_EXACT_EDITS })?.flatMap(({ added, removed, count }) => {
    if (added) newIndex += count;
    if (removed) oldIndex += count;
    return added || removed ? [] : Array.from({ length: count }, (): Match => [oldIndex++, newIndex++]);
  });
}

/** Pairs the rarest lines that both lists have, in the old order. A rare line is seldom equal by chance. */
function rarestMatches(olds: readonly number[], news: readonly number[]): Match[] {
  const places = groupedBy([...news.keys()], (index) => news[index]);
  const shared = [...groupedBy([...olds.keys()], (index) => olds[index])].flatMap(([id, oldPlaces]) => {
    const newPlaces = places.get(id);
    return newPlaces ? { oldPlaces, newPlaces, copies: Math.max(oldPlaces.length, newPlaces.length) } : [];
  });
  const fewest = shared.reduce((least, { copies }) => Math.min(least, copies), Infinity);
  return shared
    .filter(({ copies }) => copies === fewest)
    .flatMap(({ oldPlaces, newPlaces }) =>
      oldPlaces.slice(0, newPlaces.length).map((oldIndex, copy): Match => [oldIndex, newPlaces[copy] ?? 0]),
    )
    .sort(([a], [b]) => a - b);
}

interface Chain {
  readonly match: Match;
  readonly previous: Chain | undefined;
}

/** The most matches that are in the new order too, found by patience sorting. */
function longestRising(matches: readonly Match[]): Match[] {
  const tops: Chain[] = [];
  for (const match of matches) {
    let [low, high] = [0, tops.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if ((tops[middle]?.match[1] ?? 0) < match[1]) low = middle + 1;
      else high = middle;
    }
    tops[low] = { match, previous: tops[low - 1] };
  }
  const rising: Match[] = [];
  for (let chain = tops.at(-1); chain; chain = chain.previous) rising.push(chain.match);
  return rising.reverse();
}
