import type { Field } from "../../../bundle/field.js";
import { isJsonObject } from "../../../bundle/json.js";
import type { Warn } from "./context.js";

/** The keys of a manager that are not obeyed. */
export interface OtherKeys {
  /** Those that would change the result, each with the values that ask for what is done anyway. */
  readonly unsupported: Readonly<Record<string, readonly (string | boolean)[]>>;
  /** Those that cannot, with spaces between them. Undefined where a file also holds the keys of other tools. */
  readonly harmless?: string | undefined;
}

/** Settings by key. It notes which were asked for, so that none of the rest is passed over in silence. */
export class Section {
  readonly #fields: ReadonlyMap<string, Field>;
  readonly #asked = new Set<string>();

  constructor(entries: Iterable<readonly [string, Field]> = []) {
    this.#fields = new Map(entries);
  }

  get(key: string): Field | undefined {
    this.#asked.add(key);
    return this.#fields.get(key);
  }

  warnOfRest({ unsupported, harmless }: OtherKeys, warn: Warn): void {
    const known = harmless?.split(/\s+/);
    for (const [key, field] of this.#fields) {
      if (this.#asked.has(key)) continue;
      if (Object.hasOwn(unsupported, key)) {
        const usual = unsupported[key]?.map(String) ?? [];
        if (!leavesOf(field.value).every((leaf) => usual.includes(leaf))) warn(field);
      } else if (known && !known.includes(key)) {
        warn(field, UNKNOWN);
      }
    }
  }
}

export const UNKNOWN = "is not a setting that Rookery knows, and is ignored";

/** An empty list or object has none, and so asks for nothing. YAML's anchors can make a value hold itself. */
function leavesOf(value: unknown): string[] {
  const values = new Set([value]);
  const isLeaf = (each: unknown): boolean => !Array.isArray(each) && !isJsonObject(each);
  for (const each of values) if (!isLeaf(each)) for (const inner of Object.values(each as object)) values.add(inner);
  return [...values].filter(isLeaf).map(String);
}

/** `node-linker` as `nodeLinker`. */
export function camelCase(key: string): string {
  return key.replace(/-([a-z])/g, (_, letter: string) => letter.toUpperCase());
}
