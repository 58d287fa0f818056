// Judges what Node finds by what the world declares. It shares no code with the product.
import semver from "semver";
import type { ResolutionJson } from "../../../../resolver/model/resolution.js";
import type { Installed } from "./tree.js";
import { IMPOSSIBLE, type Need, type Package, type World } from "./worlds.js";

export interface Edge {
  readonly from: Installed;
  readonly need: Need;
  readonly to: Installed | undefined;
  /** The identifier that the lock has for it. */
  readonly locked: string | undefined;
}

const idOf = ({ name, version }: Package) => `${name}@${version}`;
const isPeer = ({ kind }: Need) => kind === "peer" || kind === "optional peer";
const isRequired = ({ kind }: Need) => kind !== "optional" && kind !== "optional peer";

export const lineOf = ({ from, need, to }: Edge) => `${idOf(from)} > ${need.slot} > ${to ? idOf(to) : "nothing"}`;

/**
 * Every declared edge that the members reach. An optional one that the lock leaves out leads nowhere: Node may still
 * come upon somebody else's copy, as it may for any name that is not declared.
 */
export function edgesOf(members: readonly Installed[], { root, nodes }: ResolutionJson): Edge[] {
  const edges: Edge[] = [];
  const visits = new Map<string, [Installed, string]>();
  const visit = (folder: Installed, key: string) => visits.set(`${folder.path} ${key}`, [folder, key]);
  for (const member of members) visit(member, member.path === "." ? root : `link:${member.path}`);
  for (const [from, key] of visits.values()) {
    for (const need of from.needs) {
      const next: string | undefined = nodes[key].dependencies[need.slot];
      const to = next !== undefined || isRequired(need) ? from.found.get(need.slot) : undefined;
      edges.push({ from, need, to, locked: nodes[next]?.id });
      if (to && next !== undefined && !to.isMember) visit(to, next);
    }
  }
  return edges;
}

/** What a dependency may be held to. There are two where an override holds only below some bundle. */
function termsOf({ overrides, bundles, members }: World, from: Package, need: Need): Pick<Need, "name" | "range">[] {
  const rule = overrides.find(({ name }) => name === need.slot);
  if (!rule) return [need];
  const isParent = rule.parent === from.name;
  if (rule.reach !== "below") return rule.reach === "all" || isParent ? [rule] : [need];
  if (members.some((each) => idOf(each) === idOf(from))) return [need];
  // Such a rule goes by the name under which the parent is imported.
  const hasAlias = [...members, ...bundles].some(({ needs }) =>
    needs.some(({ slot, name }) => name === rule.parent && slot !== name),
  );
  return isParent && !hasAlias ? [rule] : [need, rule];
}

/** A line for each edge that is missing or out of range with no warning, or is not the lock's. */
export function faultsOf(edges: readonly Edge[], world: World, warnings: readonly string[]): string[] {
  const isWarned = (...parts: string[]) => warnings.some((line) => parts.every((part) => line.includes(part)));
  const faultOf = ({ from, need, to, locked }: Edge): string | undefined => {
    const isExcused = isPeer(need) && isWarned(`unmet peer: ${idOf(from)} needs ${need.slot} `, to ? idOf(to) : "");
    if (!to && locked !== undefined) return "is locked, but missing";
    if (!to && need.kind === "optional") return isWarned(`${need.name} `, "is left out") ? undefined : "is left out";
    if (!to) return need.kind === "optional peer" || isExcused ? undefined : "is missing";

    const fits = termsOf(world, from, need).some(
      // A peer may be an alias of its dependent's, and is judged by its version alone.
      ({ name, range }) => semver.satisfies(to.version, range) && (to.name === name || isPeer(need)),
    );
    if (!fits && !isExcused) return "is out of range";
    if (need.via !== undefined && need.via !== "catalog:" && !to.isMember) return "is not the member";
    return to.isMember || idOf(to) === locked ? undefined : `is locked as ${locked}`;
  };
  return edges.flatMap((edge) => {
    const fault = faultOf(edge);
    return fault === undefined ? [] : `${lineOf(edge)} ${fault}`;
  });
}

/** Whether an optional dependency is left out that a newer version could supply. Each resolution tries it again. */
export function mayGrow(edges: readonly Edge[], world: World): boolean {
  return edges.some(
    ({ from, need, to }) =>
      need.kind === "optional" && !to && termsOf(world, from, need).some(({ range }) => range !== IMPOSSIBLE),
  );
}

/** Whether a member needs what does not exist. Otherwise only peers can clash. */
export function asksTheImpossible(world: World): boolean {
  return world.members.some((member) =>
    member.needs.some((need) => isRequired(need) && termsOf(world, member, need)[0].range === IMPOSSIBLE),
  );
}

/** The versions that the members have of each name, where several ask for it and one version would surely do. */
export function sharableVersions(edges: readonly Edge[], world: World): Map<string, Set<string>> {
  const { bundles, members, overrides } = world;
  const peers = [...bundles, ...members].flatMap(({ needs }) => needs.filter(isPeer));
  const isLoose = (need: Need) =>
    !isPeer(need) || (need.range === "*" && !overrides.some(({ name }) => name === need.name));
  const neverClashes = (bundle: Package): boolean => {
    const below = new Set([bundle]);
    for (const { needs } of below) {
      for (const each of bundles) if (needs.some(({ name }) => name === each.name)) below.add(each);
    }
    return [...below].every(({ needs }) => needs.every(isLoose));
  };
  // What has no peers is the same for all who have it, so one member that does shows that the others could.
  const isProven = (bundle: Package) =>
    !bundle.needs.some(isPeer) && edges.some(({ from, to }) => from.isMember && to && idOf(to) === idOf(bundle));
  const isSafe = (bundle: Package) =>
    !bundle.needs.some((need) => isRequired(need) && need.range === IMPOSSIBLE) &&
    (isProven(bundle) || neverClashes(bundle)) &&
    peers.every(({ name, range }) => name !== bundle.name || semver.satisfies(bundle.version, range));

  const sharable = new Map<string, Set<string>>();
  for (const name of new Set(bundles.map((each) => each.name))) {
    if ([...members, ...overrides].some((each) => each.name === name)) continue;
    // An optional dependency is added last, and moves no version.
    const asking = edges.filter(({ from, need, to }) => from.isMember && need.name === name && isRequired(need) && to);
    const suitsAll = ({ version }: Package) => asking.every(({ need }) => semver.satisfies(version, need.range));
    const isShared = new Set(asking.map(({ from }) => from)).size > 1;
    if (isShared && bundles.some((each) => each.name === name && suitsAll(each) && isSafe(each))) {
      sharable.set(name, new Set(asking.map(({ to }) => to!.version)));
    }
  }
  return sharable;
}
