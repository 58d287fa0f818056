// Moves a spec to another version, in the way that it was written.
import { VersionRange } from "../../../bundle/versions/range.js";

const ALIAS = /^npm:(?:@?[^@]+@)?/;
/** An operator and one version, whose later parts may be missing or wildcards. */
const SIMPLE = /^((?:\^|~>?|=)?\s*v?)(\d+(?:\.(?:\d+|[xX*])){0,2})([-+][\w.+-]*)?$/;

/**
 * A spec that starts at `version`: `^1.0.0` gives `^2.3.4`, `1.x` gives `2.x`, and an alias stays one. A range of any
 * other form stays if it allows the version, and else becomes a caret range. A tag always stays.
 */
export function movedSpec(spec: string, version: string): string {
  const { alias, text } = partsOf(spec);
  const range = VersionRange.fromNpm(text);
  if (!range || range.tag !== undefined) return spec;
  const moved = inStyleOf(text, version);
  if (moved !== undefined) return alias + moved;
  return range.includes(version) ? spec : `${alias}^${version}`;
}

/** A peer's range that allows `version` too. To drop the older versions would break those who depend on the project. */
export function widenedSpec(spec: string, version: string): string {
  const { text } = partsOf(spec);
  const range = VersionRange.fromNpm(text);
  if (!range || range.tag !== undefined || range.includes(version)) return spec;
  const last = text.split("||").at(-1)?.trim() ?? text;
  return `${spec.trim()} || ${inStyleOf(last, version) ?? `^${version}`}`;
}

/** The spec without the versions below `floor`. */
export function specFrom(spec: string, floor: string): string {
  const { alias, text } = partsOf(spec);
  const alternatives = VersionRange.fromNpm(text)?.toSemver()?.set;
  if (!alternatives) return spec;
  return alias + alternatives.map((bounds) => [...bounds.map(String), `>=${floor}`].join(" ")).join(" || ");
}

/** The spec with another range. */
export function specWithRange(spec: string, name: string, range: string): string {
  return partsOf(spec).alias ? `npm:${name}@${range}` : range;
}

function partsOf(spec: string): { alias: string; text: string } {
  const alias = ALIAS.exec(spec.trim())?.[0] ?? "";
  return { alias, text: spec.trim().slice(alias.length) };
}

function inStyleOf(text: string, version: string): string | undefined {
  const [, operator, numbers] = SIMPLE.exec(text) ?? [];
  if (operator === undefined || numbers === undefined) return undefined;
  const parts = numbers.split(".");
  const fixed = parts.filter((part) => /\d/.test(part)).length;
  const isFull = fixed === 3 || (fixed === parts.length && operator.startsWith("^"));
  if (isFull) return operator + version;
  // A range with a missing part allows no prerelease.
  if (version.includes("-")) return undefined;
  return operator + [...version.split(".").slice(0, fixed), ...parts.slice(fixed)].join(".");
}
