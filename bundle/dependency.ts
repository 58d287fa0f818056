// The model of a dependency, whichever field of a manifest declares it, and the choice of the entries that apply.
import type { JsonObject } from "./json.js";
import { failedCondition, type Platform, type PlatformCondition } from "./platform.js";
import type { VersionRange } from "./versions/range.js";

/**
 * A private dependency is seen only by the bundle that declares it, so its version may differ from a copy elsewhere. A
 * public one, such as a peer, is shared with every dependent of that bundle.
 */
export type Visibility = "private" | "public";

/**
 * An `optional` dependency is left out if it cannot be resolved. An `if-present` one is an optional peer: it is never
 * added, but its range must hold if the dependent already has that bundle.
 */
export type Need = "required" | "optional" | "if-present";

/** What a dependency asks for. */
export interface Target {
  /** The name of the bundle to look up. It differs from the slot under an `npm:` alias. */
  readonly name: string;
  /** The request as it was written, such as `^1` or `npm:fork@^1`. */
  readonly spec: string;
  /** A version must be in all of these. Empty if the spec is not a range, such as a git URL. */
  readonly ranges: readonly VersionRange[];
}

export interface Dependency extends Target {
  /** The name that code imports the dependency by, which is its key in the manifest. */
  readonly slot: string;
  readonly visibility: Visibility;
  readonly need: Need;
  /** Whether one of npm's fields declares it, and not `rookery`. Only then do npm's lenient peer rules apply. */
  readonly npm: boolean;
  /** The publisher's own data, which Rookery does not interpret. */
  readonly meta?: JsonObject | undefined;
  /**
   * Set only when selecting for several platforms: the dependency applies where any of these conditions holds.
   * Undefined means on every platform.
   */
  readonly conditions?: readonly PlatformCondition[] | undefined;
}

/** One entry of a manifest. A slot may have several, for different kinds or platforms. */
export interface DeclaredDependency extends Dependency {
  /** When it is needed: `runtime`, `dev`, or a kind that the publisher has named. */
  readonly kinds: readonly string[];
  readonly when?: PlatformCondition | undefined;
}

export function isPeer({ npm, visibility }: Dependency): boolean {
  return npm && visibility === "public";
}

/** The platforms that one resolution must serve. The versions of Node and Rookery are the same on all of them. */
export type Platforms = "all" | readonly Platform[];

/**
 * Picks the entries that apply to `kinds` and `platform`, and merges them into one dependency for each slot.
 *
 * Among npm's fields the last entry wins. Entries under `rookery` replace npm's entry, and all of their ranges must
 * hold. With `platforms`, an entry counts if it applies on any of those platforms.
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

/** The entry if it applies, else undefined. With `platforms`, it carries its `os`, `cpu` and `libc` as `conditions`. */
function whereApplies(entry: DeclaredDependency, platform: Platform, platforms?: Platforms): Dependency | undefined {
  if (!entry.when) return entry;
  const { node, rookery, ...system } = entry.when;
  if (!platforms || !(system.os ?? system.cpu ?? system.libc))
    return failedCondition(entry.when, platform) ? undefined : entry;
  const isAnywhere = platforms === "all" || platforms.some((each) => !failedCondition(system, each));
  return isAnywhere && !failedCondition({ node, rookery }, platform) ? { ...entry, conditions: [system] } : undefined;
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
