import { quote, RookeryError } from "../../../bundle/errors.js";
import { splitAtVersion } from "../../../bundle/identifier.js";
import { breadthFirst } from "../../../resolver/model/graph.js";
import { isStored, type LockedEdge } from "../../../resolver/model/locked-edges.js";
import type { Member } from "../workspace/member.js";

/** What `update` lets move. */
export interface Update {
  /** Empty for all bundles. */
  readonly names: readonly string[];
  /** Only what these members need. Members share versions, so a bundle moves for the other members too. */
  readonly members?: readonly Member[] | undefined;
}

export function isFullUpdate(update: Update | undefined): boolean {
  return update?.names.length === 0 && !update.members;
}

/** The addresses that may move. A name matches a bundle's own name, and an alias of it. */
export function addressesToUnlock(edges: readonly LockedEdge[], { names, members }: Update): Set<string> {
  const isNamed = ({ slot, to }: LockedEdge): boolean =>
    names.length === 0 || names.includes(slot) || (isStored(to) && names.includes(splitAtVersion(to)[0]));
  const moving = (members ? edgesBelow(members, edges) : edges).filter(isNamed);
  // A link has no version to update, and unlocking it would forget that it is a link.
  return new Set(moving.map(({ to }) => to).filter((to) => !to.startsWith("link:")));
}

/** Refuses a name that is neither in the old graph nor in the new one. */
export function checkNamesKnown({ names, members }: Update, edges: readonly LockedEdge[]): void {
  const needed = members ? edgesBelow(members, edges) : edges;
  const known = new Set(needed.flatMap(({ slot, to }) => [slot, splitAtVersion(to)[0]]));
  const unknown = names.find((name) => !known.has(name));
  if (unknown !== undefined) throw nothingDependsOn(unknown);
}

export function nothingDependsOn(name: string): RookeryError {
  return new RookeryError("BUNDLE_NOT_FOUND", `Nothing in this project depends on ${quote(name)}`, {
    hint: "`rookery add` adds a dependency.",
  });
}

function edgesBelow(members: readonly Member[], edges: readonly LockedEdge[]): LockedEdge[] {
  const leaving = new Map<string, string[]>();
  for (const { from, to } of edges) {
    if (to.startsWith("link:")) continue;
    if (!leaving.has(from)) leaving.set(from, []);
    leaving.get(from)?.push(to);
  }
  const starts = members.map(({ path }) => `link:${path}`);
  const reached = breadthFirst(starts, (from) => leaving.get(from) ?? []);
  return edges.filter(({ from }) => reached.has(from));
}
