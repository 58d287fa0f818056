// An override on one line, as flags and parameters have it: `parent>name=spec`.
import type { OverrideRules } from "../resolver/model/overrides.js";

// Ranges contain `>` and `=` too, but only at the start of a comparator. A separator directly follows a name or
// version.
export const NESTING = /(?<=[^@\s|<>=~^])>/;
const ASSIGNMENT = /(?<=[^@\s|<>=~^])=/;
/** The `@` that opens a scope is no separator. */
const AT_SPEC = /(?<=[^>])@/;

/** Reads `NAME=SPEC` or `NAME@SPEC`, after any number of `PARENT>`. Undefined if the text has no such form. */
export function parseOverride(text: string): OverrideRules | undefined {
  const separator = ASSIGNMENT.exec(text)?.index ?? atAfterParents(text);
  if (separator === undefined) return undefined;
  const spec = text.slice(separator + 1).trim();
  return spec === "" ? undefined : overrideAt(text.slice(0, separator), spec);
}

function atAfterParents(text: string): number | undefined {
  const last = text.split(NESTING).at(-1) ?? text;
  const at = last.search(AT_SPEC);
  return at < 0 ? undefined : text.length - last.length + at;
}

/** The rules that give `spec` to the last name in a path such as `parent@1>name`. */
export function overrideAt(path: string, spec: string): OverrideRules {
  const selectors = path.split(NESTING).map((selector) => selector.trim());
  const innermost: OverrideRules = { [selectors.pop() ?? path]: spec };
  return selectors.reduceRight((nested, parent) => ({ [parent]: nested }), innermost);
}

/** The lines that `parseOverride` reads back as these rules. */
export function formatOverrides(rules: OverrideRules): string[] {
  return overrideEntries(rules).map(([path, spec]) => `${path}=${spec}`);
}

/** The paths and specs that `overrideAt` reads back as these rules. */
export function overrideEntries(rules: OverrideRules, parents: readonly string[] = []): [path: string, spec: string][] {
  return Object.entries(rules).flatMap(([selector, rule]): [string, string][] => {
    const path = selector === "." ? parents : [...parents, selector];
    return typeof rule === "string" ? [[path.join(">"), rule]] : overrideEntries(rule, path);
  });
}
