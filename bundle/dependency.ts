import type { JsonObject } from "./json.js";
import { type Platform, type PlatformCondition, unmetPart } from "./platform.js";
import type { VersionRange } from "./versions/range.js";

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
  /** In a selection for several platforms: it applies where any of these holds. Undefined is everywhere. */
  readonly conditions?: readonly PlatformCondition[] | undefined;
}

/** One entry of a manifest. A slot may have several, for different kinds or platforms. */
export interface DeclaredDependency extends Dependency {
  readonly kinds: readonly string[];
  readonly when?: PlatformCondition | undefined;
}

export function isPeer({ npm, visibility }: Dependency): boolean {
  return npm && visibility === "public";
}

/** The systems that one selection is for. The versions of Node and Rookery are the same on all of them. */
export type Platforms = "all" | readonly Platform[];

/**
 * The dependencies that apply, one for each slot. Among npm's fields the last entry wins. Entries under `rookery`
 * replace those, and must all hold. With `platforms`, so must all that apply on any of them.
 */
export function selectDependencies(
  declared: readonly DeclaredDependency[],
  kinds: readonly string[],
  platform: Platform,
  platforms?: Platforms,
): Dependency[] {
  const bySlot = new Map<string, Dependency>();
  for (const written of declared) {
    const entry = written.kinds.some((kind) => kinds.includes(kind)) && whereApplies(written, platform, platforms);
    if (!entry) continue;
    const earlier = bySlot.get(entry.slot);
    // On the platforms where a conditional entry does not apply, npm's field still does.
    const isReplaced = earlier?.npm && !entry.conditions;
    if (isReplaced) bySlot.delete(entry.slot);
    bySlot.set(entry.slot, earlier && !isReplaced ? combine(earlier, entry) : entry);
  }
  return [...bySlot.values()];
}

function whereApplies(entry: DeclaredDependency, platform: Platform, platforms?: Platforms): Dependency | undefined {
  if (!entry.when) return entry;
  const { node, rookery, ...system } = entry.when;
  if (!platforms || !(system.os ?? system.cpu ?? system.libc))
    return unmetPart(entry.when, platform) ? undefined : entry;
  const isAnywhere = platforms === "all" || platforms.some((each) => !unmetPart(system, each));
  return isAnywhere && !unmetPart({ node, rookery }, platform) ? { ...entry, conditions: [system] } : undefined;
}

function combine(first: Dependency, second: Dependency): Dependency {
  return {
    ...second,
    conditions: first.conditions && second.conditions && [...first.conditions, ...second.conditions],
    spec: `${first.spec} & ${second.spec}`,
    ranges: [...first.ranges, ...second.ranges],
    visibility: first.visibility === second.visibility ? first.visibility : "public",
    need: first.need === second.need ? first.need : "required",
    meta: first.meta && second.meta ? { ...first.meta, ...second.meta } : (first.meta ?? second.meta),
  };
}
