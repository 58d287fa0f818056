// Dependencies of other kinds than `runtime` and `dev`, such as `build`. They are locked, but not installed.
import type { DeclaredDependency } from "../../../bundle/dependency.js";
import type { Manifest } from "../../../bundle/manifest.js";
import { amended } from "../../../resolver/model/requirement.js";

const BUILD = "build";

export function isOfOtherKind({ kinds }: DeclaredDependency): boolean {
  return !kinds.includes("runtime") && !kinds.includes("dev");
}

/**
 * The entries of other kinds that a lock holds: all of a member's, and those of kind `build` of a bundle with tasks.
 *
 * Kinds may ask for different versions of one bundle. So a slot that is taken, first by what is installed and then by
 * `build`, gets the kind added: `acme.lint(build)`.
 */
export function otherKindsIn(
  manifest: Manifest,
  isMember: boolean,
  declared = manifest.dependencies,
): DeclaredDependency[] {
  if (!isMember && manifest.rookery.tasks.size === 0) return [];
  const entries = declared.filter((each) => isOfOtherKind(each) && (isMember || kindOf(each) === BUILD));
  const ranked = [...entries.filter((each) => kindOf(each) === BUILD), ...entries];
  return entries.map((entry) => {
    const isInstalled = declared.some((each) => each.slot === entry.slot && !isOfOtherKind(each));
    const first = ranked.find(({ slot }) => slot === entry.slot) ?? entry;
    const isTaken = isInstalled || kindOf(first) !== kindOf(entry);
    return amended(entry, { slot: isTaken ? slotForKind(entry.slot, kindOf(entry)) : entry.slot });
  });
}

/** The entries, changed so that a resolution of the usual kinds takes those of `otherKindsIn` too. */
export function withOtherKinds(
  manifest: Manifest,
  isMember: boolean,
  declared: readonly DeclaredDependency[],
): readonly DeclaredDependency[] {
  const others = otherKindsIn(manifest, isMember, declared);
  if (others.length === 0) return declared;
  const asUsual = { kinds: ["runtime"], visibility: "private", isOfOtherKind: true } as const;
  return [...declared, ...others.map((entry) => amended(entry, asUsual))];
}

/** The slots in which a build looks for a bundle, best first. */
export function slotsForBuild(name: string): string[] {
  return [slotForKind(name, BUILD), name];
}

function kindOf({ kinds }: DeclaredDependency): string {
  return kinds.includes(BUILD) ? BUILD : (kinds[0] ?? "");
}

/** A kind may be any text, and a slot must be a name. */
function slotForKind(slot: string, kind: string): string {
  return `${slot}(${kind.replace(/\W/g, "-")})`;
}
