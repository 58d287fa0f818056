/** A set of small numbers, one bit each. `&`, `|` and `~` are intersection, union and complement. */
export type ValueSet = bigint;

export const NOTHING: ValueSet = 0n;
export const EVERYTHING: ValueSet = -1n;

export function only(value: number): ValueSet {
  return 1n << BigInt(value);
}

/** The values from `start` up to, but without, `end`. */
export function span(start: number, end: number): ValueSet {
  return start < end ? only(end) - only(start) : NOTHING;
}

export function has(set: ValueSet, value: number): boolean {
  return (set & only(value)) !== NOTHING;
}

export function setOf(flags: readonly boolean[]): ValueSet {
  return BigInt(`0b0${flags.map(Number).reverse().join("")}`);
}

/** The members of a finite set, highest first. */
export function* descending(set: ValueSet): Generator<number, undefined> {
  const digits = set.toString(2);
  for (let at = digits.indexOf("1"); at >= 0; at = digits.indexOf("1", at + 1)) yield digits.length - 1 - at;
}

export function highest(set: ValueSet): number | undefined {
  return descending(set).next().value;
}

export function lowest(set: ValueSet): number | undefined {
  return highest(set & -set);
}
