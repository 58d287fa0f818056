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
  return flags.includes(true) ? BigInt(`0b${flags.map(Number).reverse().join("")}`) : NOTHING;
}

/** The members of a finite set, highest first. */
export function* descending(set: ValueSet): Generator<number, undefined> {
  // A bigint has no way to find a bit, and of all ways to read it, printing in a power of two is the quickest.
  const digits = set.toString(32);
  for (const { 0: digit, index } of digits.matchAll(/[^0]/g)) {
    const bits = parseInt(digit, 32);
    for (let bit = 4; bit >= 0; bit--) if (bits & (1 << bit)) yield 5 * (digits.length - 1 - index) + bit;
  }
}

export function highest(set: ValueSet): number | undefined {
  const digits = set.toString(32);
  return set === NOTHING ? undefined : 5 * (digits.length - 1) + 31 - Math.clz32(parseInt(digits.charAt(0), 32));
}

export function lowest(set: ValueSet): number | undefined {
  return highest(set & -set);
}
