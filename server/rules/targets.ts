// What a rule or a retention is set for: a name, a scope with its `@`, or `*` for every bundle.
import { parseLimits } from "../accounts/token-limits.js";

const EVERY_BUNDLE = "*";

export function parseTarget(written: string): string {
  return written === EVERY_BUNDLE ? written : parseLimits([written]).join();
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

export function scopeOf(name: string): string | undefined {
  return /^@[^/]+/.exec(name)?.[0];
}
