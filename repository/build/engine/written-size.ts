// A value whose parts are shared may be small in memory, and yet too large to write out, hash or compare. It is
// measured first, and each shared part only once.
import { types } from "node:util";
import { isPlainObject } from "../../../bundle/json.js";

export const MAX_DEPTH = 500;
const MAX_PARTS = 10_000_000;
const MAX_CHARACTERS = 200_000_000;
/** A clone is not stored, so it may hold more text. */
const MAX_CLONED_CHARACTERS = 1_000_000_000;

interface Size {
  parts: number;
  characters: number;
}

/** How a value that is to be written out is too large, as in `more than 10 parts`. */
export function excessOf(value: unknown): string | undefined {
  const { parts, characters } = new Measurement(false).of(value);
  return tooMany(parts, MAX_PARTS, "parts") ?? tooMany(characters, MAX_CHARACTERS, "characters");
}

/** The same for a value that is to be cloned. Its bytes do not count, and of its parts only the repeated ones. */
export function excessOfClone(value: unknown): string | undefined {
  const measurement = new Measurement(true);
  const { parts, characters } = measurement.of(value);
  // A graph with cycles, such as a syntax tree with its scopes, has no written form to go by.
  if (measurement.hasCycle) return undefined;
  const repeated = parts - measurement.distinctParts;
  return tooMany(repeated, MAX_PARTS, "parts") ?? tooMany(characters, MAX_CLONED_CHARACTERS, "characters");
}

function tooMany(count: number, limit: number, unit: string): string | undefined {
  return count > limit ? `more than ${limit / 1e6} million ${unit} when written out` : undefined;
}

const UNFINISHED: Size = { parts: 1, characters: 0 };

class Measurement {
  distinctParts = 0;
  hasCycle = false;
  readonly #sizes = new Map<object, Size>();

  constructor(private readonly isClone: boolean) {}

  of(value: unknown): Size {
    const size = { parts: 0, characters: 0 };
    this.#add(size, value, 0);
    return size;
  }

  #add(total: Size, value: unknown, depth: number): void {
    this.distinctParts++;
    if (typeof value === "object" && value !== null && depth < MAX_DEPTH) {
      const known = this.#sizes.get(value);
      if (known === UNFINISHED) this.hasCycle = true;
      const size = known ?? this.#ofObject(value, depth);
      total.parts += size.parts;
      total.characters += size.characters;
    } else {
      total.parts++;
      if (typeof value === "string") total.characters += value.length;
      if (typeof value === "bigint") total.characters += value.toString(16).length;
    }
  }

  #ofObject(value: object, depth: number): Size {
    const size = { parts: 1, characters: 0 };
    if (ArrayBuffer.isView(value)) return { parts: 1, characters: this.isClone ? 0 : (value.byteLength * 4) / 3 };
    if (types.isRegExp(value)) return { parts: 1, characters: value.source.length };
    // An array may be all holes, and a map cannot hold a size for each of so many parts.
    if (Array.isArray(value) && value.length > MAX_PARTS) {
      this.distinctParts += value.length;
      return { parts: value.length + 1, characters: 0 };
    }
    if (this.#sizes.size > MAX_PARTS) return size;
    this.#sizes.set(value, UNFINISHED);
    if (Array.isArray(value) || types.isSet(value)) {
      for (const item of value) this.#add(size, item, depth + 1);
    } else if (types.isMap(value)) {
      for (const pair of value) for (const item of pair) this.#add(size, item, depth + 1);
    } else if (this.isClone || isPlainObject(value)) {
      for (const key of Object.keys(value)) {
        size.characters += key.length;
        this.#add(size, Reflect.get(value, key), depth + 1);
      }
    }
    this.#sizes.set(value, size);
    return size;
  }
}
