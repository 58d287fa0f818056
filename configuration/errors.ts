// Errors in settings, with a suggestion for a misspelled key.
import { quote, RookeryError } from "../bundle/errors.js";

/** An edit distance costs the product of the two lengths. No real key is nearly this long. */
const MAX_COMPARED_LENGTH = 100;

export function configurationError(message: string, hint?: string): RookeryError {
  return new RookeryError("INVALID_CONFIGURATION", message, { hint });
}

export function unknownKey(key: string, origin: string, known: readonly string[]): RookeryError {
  return configurationError(`There is no setting ${quote(key)} (${origin})`, `Did you mean ${nearest(key, known)}?`);
}

export function nearest(word: string, known: readonly string[]): string {
  // A key that only lacks its group, such as `url`, is many edits away from the one that was meant.
  const distances = known.map((key) => (key.endsWith(`.${word}`) ? 0 : editDistance(word, key)));
  return known[distances.indexOf(Math.min(...distances))] ?? word;
}

/** How many letters must be added, dropped, changed or swapped with their neighbour. Case does not count. */
export function editDistance(written: string, known: string): number {
  const from = written.slice(0, MAX_COMPARED_LENGTH).toLowerCase();
  const to = known.toLowerCase();
  const rows: number[][] = [];
  const at = (i: number, j: number): number => (i === 0 || j === 0 ? i + j : (rows[i]?.[j] ?? Infinity));
  for (let i = 1; i <= from.length; i++) {
    const row: number[] = (rows[i] = []);
    for (let j = 1; j <= to.length; j++) {
      const changed = at(i - 1, j - 1) + (from[i - 1] === to[j - 1] ? 0 : 1);
      const swapped = from[i - 1] === to[j - 2] && from[i - 2] === to[j - 1] ? at(i - 2, j - 2) + 1 : Infinity;
      row[j] = Math.min(at(i - 1, j) + 1, at(i, j - 1) + 1, changed, swapped);
    }
  }
  return at(from.length, to.length);
}
