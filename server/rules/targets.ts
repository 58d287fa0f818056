// What a rule, a retention or a webhook is set for: a name, a scope with its `@`, or `*` for every bundle.
import { isScope, scopeOf } from "../accounts/names.js";
import { parseLimit } from "../accounts/token-limits.js";

const EVERY_BUNDLE = "*";

export function parseTarget(written: string): string {
  if (written === EVERY_BUNDLE) return written;
  const target = parseLimit(written);
  return isScope(target) ? target.toLowerCase() : target;
}

/** The targets that cover a name, the nearest first. */
export function targetsOf(name: string): string[] {
  const scope = scopeOf(name);
  return scope === undefined ? [name, EVERY_BUNDLE] : [name, scope, EVERY_BUNDLE];
}

/** Of settings that say the same kind of thing, the one that holds for a name. */
export function nearestTo<Setting extends { readonly target: string }>(
  name: string,
  settings: readonly Setting[],
): Setting | undefined {
  return targetsOf(name).flatMap((target) => settings.filter((setting) => setting.target === target))[0];
}
