// What the readers of each manager's settings share: what they are given, what they return, and how they warn.
import type { Field } from "../../../bundle/field.js";
import { isJsonObject } from "../../../bundle/json.js";
import type { PackageManager } from "../../../configuration/foreign/package-manager.js";
import type { TrackedReads } from "../../../configuration/reads.js";
import type { Member } from "../workspace/member.js";
import type { Policy, Selector } from "./policy.js";

/** What each source of settings is read with. */
export interface PolicyContext {
  readonly root: Member;
  /** The root's `package.json`. */
  readonly manifest: Field;
  readonly reads: TrackedReads;
  readonly env: NodeJS.ProcessEnv;
  /**
   * By `packageManager` or a manager's settings file. Their lock does not count here, since a team deletes it after
   * moving.
   */
  readonly packageManager: PackageManager | undefined;
  readonly warn: Warn;
}

/** Warns that a setting is not obeyed. The warning is the setting's file and key, followed by `reason`. */
export type Warn = (setting: Pick<Field, "origin">, reason?: string) => void;

type PolicySettings = Omit<
  Policy,
  "manager" | "overrides" | "scripts" | "minimumAge" | "hoist" | "omit" | "ignoresNodeEnv" | "warnings"
> & {
  readonly allowScripts: readonly string[];
  readonly allowAllScripts: boolean;
  readonly denyScripts: readonly string[];
  readonly ignoreScripts: boolean;
  readonly ownScripts: boolean;
  readonly omitDev: boolean;
  readonly omitOptional: boolean;
  readonly minimumAgeMs: number;
  /** A name in these is a pattern for `matchesName`. */
  readonly ageExceptions: readonly Selector[];
  readonly hoistToBundles: readonly string[];
  readonly hoistToProjects: readonly string[];
};

/** What one source of settings says. Undefined leaves a setting to the weaker sources. */
export type PartialPolicy = { readonly [Key in keyof PolicySettings]?: PolicySettings[Key] | undefined };

export function warningOf(origin: string, reason = "is not supported, and is ignored"): string {
  return `${origin} ${reason}`;
}

/** The keys of a manager that are not obeyed. */
export interface OtherKeys {
  /**
   * The keys that would change the result, each with the values that match what Rookery does and so need no warning.
   */
  readonly unsupported: Readonly<Record<string, readonly (string | boolean)[]>>;
  /**
   * The keys that cannot change the result, separated by spaces. Any further key is warned of as unknown, unless this
   * is undefined, as for a file that also holds the keys of other tools.
   */
  readonly harmless?: string | undefined;
}

/** Settings by key. It remembers which keys were read, so that it can warn of the others. */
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

  warnOfUnread(warn: Warn, { unsupported, harmless }: OtherKeys = { unsupported: {}, harmless: "" }): void {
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

/** The plain values within a value. An empty list or object has none. YAML's anchors can make a value hold itself. */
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
