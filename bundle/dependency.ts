import type { JsonObject } from "./json.js";
import { type Platform, type PlatformCondition, unmetPart } from "./platform.js";
import type { VersionRange } from "./range.js";

/** A private dependency is its declarer's own business. A public one is shared with all who see the declarer. */
export type Visibility = "private" | "public";

/** `optional` is left out if it cannot be had. `if-present`, an optional peer, is never added but must fit if seen. */
export type Need = "required" | "optional" | "if-present";

/** What a dependency asks for. */
export interface Target {
  /** The bundle that is looked up. It differs from the slot under an `npm:` alias. */
  readonly name: string;
  /** The request as it was written, such as `^1` or `npm:fork@^1`. */
  readonly spec: string;
  /** All must hold. Empty where the spec is no range at all but, say, a git URL: no storage can answer that. */
  readonly ranges: readonly VersionRange[];
}

export interface Dependency extends Target {
  /** The name that code imports. */
  readonly slot: string;
  readonly visibility: Visibility;
  readonly need: Need;
  /** Whether one of npm's fields declares it. npm's lenient rules for peers hold only for those. */
  readonly npm: boolean;
  readonly meta?: JsonObject | undefined;
}

/** One entry of a manifest. A slot may have several, for different kinds or platforms. */
export interface DeclaredDependency extends Dependency {
  readonly kinds: readonly string[];
  readonly when?: PlatformCondition | undefined;
}

export function isPeer({ npm, visibility }: Dependency): boolean {
  return npm && visibility === "public";
}

/**
 * The dependencies that apply, one for each slot. Among npm's fields the last entry wins. Entries under `rookery`
 * replace those, and must all hold.
 */
export function selectDependencies(
  declared: readonly DeclaredDependency[],
  kinds: readonly string[],
  platform: Platform,
): Dependency[] {
  const bySlot = new Map<string, Dependency>();
  for (const entry of declared) {
    if (!entry.kinds.some((kind) => kinds.includes(kind))) continue;
    if (entry.when && unmetPart(entry.when, platform)) continue;
    const earlier = bySlot.get(entry.slot);
    if (earlier?.npm) bySlot.delete(entry.slot);
    bySlot.set(entry.slot, earlier && !earlier.npm ? combine(earlier, entry) : entry);
  }
  return [...bySlot.values()];
}

function combine(first: Dependency, second: Dependency): Dependency {
  return {
    ...first,
    spec: `${first.spec} & ${second.spec}`,
    ranges: [...first.ranges, ...second.ranges],
    visibility: first.visibility === second.visibility ? first.visibility : "public",
    need: first.need === second.need ? first.need : "required",
    meta: first.meta && second.meta ? { ...first.meta, ...second.meta } : (first.meta ?? second.meta),
  };
}
