// The plain kinds of value that several managers' settings share. Each is undefined for a setting that is absent.
import type { Field } from "../../../bundle/field.js";
import { splitAtVersion } from "../../../bundle/identifier.js";
import { ownField } from "../../../bundle/json.js";
import { VersionRange } from "../../../bundle/versions/range.js";
import { age, flag, type ValueKind } from "../../../configuration/kinds.js";
import type { Warn } from "./context.js";
import type { Selector } from "./policy.js";

export const SAVE_PREFIXES = { "^": "^", "~": "~", "": "" };

function readAs<Value>(kind: ValueKind<Value>, field: Field | undefined): Value | undefined {
  return field && kind.read({ key: field.path, value: field.value, origin: field.file?.path ?? "", base: "" });
}

/** True or false, also as text, which is how most of these files write it. */
export function readFlag(field: Field | undefined): boolean | undefined {
  return readAs(flag, field);
}

/** A duration such as `3d`, or a number of minutes, in milliseconds. */
export function readAge(field: Field | undefined): number | undefined {
  return readAs(age, field);
}

/** A bare number in a manager's own unit, in milliseconds. */
export function readAgeIn(unit: "days" | "minutes" | "seconds", field: Field | undefined): number | undefined {
  if (!field) return undefined;
  const amount = typeof field.value === "number" || typeof field.value === "string" ? String(field.value) : "";
  if (!/^\d+(\.\d+)?$/.test(amount)) throw field.mustBe(`a number of ${unit}`);
  return readAge(field.with(amount + unit.charAt(0)));
}

/**
 * Looks a word up in `meanings`. Null marks a word that its manager takes and Rookery does not, which gets a warning.
 */
export function readChoice<const Meaning>(
  field: Field | undefined,
  meanings: Readonly<Record<string, Meaning | null>>,
  warn: Warn,
): Meaning | undefined {
  if (!field) return undefined;
  const word = typeof field.value === "boolean" ? String(field.value) : field.value;
  const meaning = typeof word === "string" ? ownField(meanings, word) : undefined;
  if (meaning === undefined) {
    const words = Object.keys(meanings).map((each) => JSON.stringify(each));
    throw field.mustBe(`one of ${words.join(", ")}`);
  }
  if (meaning === null) warn(field, `is ${JSON.stringify(word)}, which is not supported, and is ignored`);
  return meaning ?? undefined;
}

export function readSavePrefix(prefix: Field | undefined, exact: Field | undefined, warn: Warn): string | undefined {
  if (readFlag(exact)) return "";
  // npm takes any text here.
  return prefix && readChoice(prefix, { [prefix.text()]: null, ...SAVE_PREFIXES, "=": "" }, warn);
}

/** The opposite of a flag that says what to install. */
export function readNegatedFlag(field: Field | undefined): boolean | undefined {
  return field && !readFlag(field);
}

/** A list for `matchesName`. An empty text is how an `.npmrc` writes an empty list. */
export function readPatterns(field: Field | undefined): string[] | undefined {
  return field?.texts().filter(Boolean);
}

/** `name` or `name@range`, where the name may be a pattern. */
export function readSelector(field: Field): Selector {
  const [, negation = "", text = ""] = /^(!?)(.*)$/s.exec(field.text().trim()) ?? [];
  const [name, written = "*"] = splitAtVersion(text);
  const range = VersionRange.fromNpm(written.replace(/^npm:/, ""));
  if (!/^[^\s:>]+$/.test(name) || !range?.toSemver()) throw field.mustBe("named as name or name@range");
  // As a range, `*` would leave out prereleases.
  return range.text === "*" ? { name: negation + name } : { name: negation + name, range };
}

export function readSelectors(field: Field | undefined): Selector[] | undefined {
  return field?.list().map(readSelector);
}
