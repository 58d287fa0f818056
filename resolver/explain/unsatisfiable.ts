import { RookeryError } from "../../bundle/errors.js";
import type { OverrideRules } from "../model/overrides.js";
import type { Fact } from "./fact.js";
import { contestedNames, listOf, sentencesOf } from "./wording.js";

/** A change that was tried, and gave an answer. */
export type Suggestion =
  | { readonly kind: "range"; readonly dependency: string; readonly range: string }
  | { readonly kind: "override"; readonly overrides: OverrideRules };

const MAX_CONTESTED = 3;

/** There is no valid resolution. This is proven, unlike `RESOLUTION_LIMIT`. */
export class UnsatisfiableError extends RookeryError {
  override readonly name = "UnsatisfiableError";

  constructor(
    root: string,
    /** Facts that cannot all be satisfied. */
    readonly proof: readonly Fact[],
    readonly suggestions: readonly Suggestion[] = [],
  ) {
    const contested = contestedNames(proof);
    const clash = `So no one version of ${listOf(contested, "or")} suits them all.`;
    const isClash = contested.length > 0 && contested.length <= MAX_CONTESTED;
    const lines = [...sentencesOf(proof), ...(isClash ? [clash] : [])];
    super("UNSATISFIABLE", [`The dependencies of ${root} cannot be resolved:`, ...lines].join("\n  "), {
      hint: hintOf(suggestions),
    });
  }
}

function hintOf(suggestions: readonly Suggestion[]): string | undefined {
  const ranges = suggestions.flatMap((each) => (each.kind === "range" ? `${each.dependency} to ${each.range}` : []));
  const overrides = suggestions.flatMap((each) => (each.kind === "override" ? JSON.stringify(each.overrides) : []));
  const lines = [
    ...(ranges.length > 0 ? [`Changing ${ranges.join(", or ")} gives an answer.`] : []),
    ...overrides.map((rules) => `If that range is too strict, "overrides": ${rules} gives an answer.`),
  ];
  return lines.join("\n") || undefined;
}
