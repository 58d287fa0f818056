// The names that a token is limited to: how they are written, and what they leave the token able to do.
import { quote, RookeryError } from "../../bundle/errors.js";
import { isPackageName } from "../../bundle/identifier.js";
import type { Caller } from "./caller.js";
import { isScope, isServerPath } from "./names.js";

const MAX_LIMITS_SHOWN = 8;

/** Each completes a sentence: "The token reads…". A token never has a right that its user lacks. */
export interface TokenReach {
  readonly reads: string;
  readonly writes: string;
}

/** Reads the limits that a request asks for. `@acme/*` is another spelling of `@acme`. */
export function parseLimits(written: readonly string[]): string[] {
  if (written.length === 0) {
    throw new RookeryError("INVALID_REQUEST", "The limit names no bundle and no @scope: leave it out to have none");
  }
  return [...new Set(written.map(parseLimit))];
}

export function parseLimit(written: string): string {
  const limit = written.replace(/^(@[^/]+)\/\*$/, "$1");
  const isName = isPackageName(limit) && !isServerPath(limit);
  if (!hasWildcard(limit) && (isName || isScope(limit))) return limit;
  const advice = hasWildcard(limit) ? ", and the only wildcard is @scope/*" : "";
  throw new RookeryError("INVALID_REQUEST", `${quote(written)} is neither a bundle's name nor a @scope${advice}`);
}

/** npm once allowed a star in a name, so `isPackageName` does. */
function hasWildcard(limit: string): boolean {
  return limit.includes("*");
}

export function reachOf({
  readOnly,
  limitedTo,
  limitReads,
}: Pick<Caller, "readOnly" | "limitedTo" | "limitReads">): TokenReach {
  const all = "all that its user may";
  if (!limitedTo) return { reads: all, writes: readOnly ? "nothing" : all };
  const names = listLimits(limitedTo);
  return {
    reads: limitReads ? `only ${names}` : `every bundle that is not restricted, and ${names}`,
    writes: readOnly ? "nothing" : `only ${names}`,
  };
}

/** An earlier release stored `@acme/*` as a name. It stays one, since a token must not gain rights by an upgrade. */
function listLimits(limits: readonly string[]): string {
  const shown = limits
    .slice(0, MAX_LIMITS_SHOWN)
    .map((limit) => (hasWildcard(limit) ? `${limit} (a literal name, not a wildcard)` : limit));
  const hidden = limits.length - shown.length;
  return shown.join(", ") + (hidden > 0 ? ` and ${hidden} more` : "");
}
