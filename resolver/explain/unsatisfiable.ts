import { RookeryError } from "../../bundle/errors.js";
import { normalizeVersion } from "../../bundle/versions/version.js";
import type { Fact } from "../model/fact.js";
import type { OverrideRules } from "../model/overrides.js";
import { contestedNames, listOf, sentencesOf } from "./wording.js";

/** A change that was tried, and gave an answer. */
export type Suggestion =
  | { readonly kind: "range"; readonly dependency: string; readonly range: string }
  | { readonly kind: "override"; readonly overrides: OverrideRules };

const MAX_CONTESTED = 3;
const LIFTS = "lifts the ceiling, and gives an answer.";

/** The rules allow no resolution. This is proven, unlike `RESOLUTION_LIMIT`. */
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
    super("UNSATISFIABLE", `The dependencies of ${root} cannot be resolved:`, {
      lines,
      hints: hintsOf(suggestions, proof),
    });
  }
}

function hintsOf(suggestions: readonly Suggestion[], proof: readonly Fact[]): string[] {
  const isPin = (name: string, spec: unknown): boolean =>
    typeof spec === "string" &&
    normalizeVersion(spec) === spec &&
    proof.some((fact) => fact.kind === "ceiling" && fact.bundle === name);
  const ranges: string[] = [];
  const lines: string[] = [];
  for (const each of suggestions) {
    if (each.kind === "override") {
      const rules = `"overrides": ${JSON.stringify(each.overrides)}`;
      const pins = Object.entries(each.overrides).some(([name, spec]) => isPin(name, spec));
      lines.push(pins ? `The pin ${rules} ${LIFTS}` : `If that range is too strict, ${rules} gives an answer.`);
    } else if (isPin(each.dependency, each.range)) lines.push(`Pinning ${each.dependency} to ${each.range} ${LIFTS}`);
    else ranges.push(`${each.dependency} to ${each.range}`);
  }
  if (ranges.length > 0) lines.unshift(`Changing ${ranges.join(", or ")} gives an answer.`);
  return lines;
}
