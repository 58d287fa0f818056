// What the members declare, with the versions that they have.
import type { DeclaredDependency } from "../../../bundle/dependency.js";
import { quote, RookeryError } from "../../../bundle/errors.js";
import { newestFirst } from "../../../bundle/versions/version.js";
import { matchesName } from "../../../bundle/wildcards/name-pattern.js";
import { stronglyConnected } from "../../../resolver/model/graph.js";
import type { ResolvedEdge, ResolvedNode } from "../../../resolver/model/node.js";
import type { Requirement } from "../../../resolver/model/requirement.js";
import type { Resolution } from "../../../resolver/model/resolution.js";
import { slotOfMember } from "../../../resolver/model/workspace-source.js";
import { type Member, ROOT_PATH } from "../workspace/member.js";
import { isOfOtherKind, otherKindsIn } from "../workspace/other-kinds.js";
import { readSpec } from "../workspace/spec.js";
import type { Workspace } from "../workspace/workspace.js";
import { type WrittenRange, WrittenRanges } from "./ranges.js";
import type { UncomparedDependency } from "./report.js";

/** One member's dependency on a storage's bundle. */
export interface Declaration {
  readonly member: Member;
  readonly slot: string;
  /** The ranges that decide its version. */
  readonly ranges: readonly [WrittenRange, ...WrittenRange[]];
  /** A peer's range beside those, which has to follow. */
  readonly peers: readonly WrittenRange[];
  /** What it asks for after overrides. */
  readonly requirement: Requirement;
  readonly node: ResolvedNode;
}

/** Declarations that move as one: those of one name that have one version, or that share a catalog's entry. */
export interface SharedDependency {
  readonly slot: string;
  /** The bundle's own name. */
  readonly name: string;
  readonly declarations: readonly [Declaration, ...Declaration[]];
  /** The versions that they have, newest first. There is nearly always one. */
  readonly current: readonly string[];
  /** Set if they ask for a dist-tag. */
  readonly tag: string | undefined;
}

/** Which dependencies a command is about. */
export interface DependencyChoice {
  /** Names or wildcards. Empty for all. */
  readonly names: readonly string[];
  readonly members: readonly Member[];
}

export interface SharedDeclarations {
  /** Of the whole workspace. */
  readonly all: readonly Declaration[];
  /** By name. */
  readonly chosen: readonly SharedDependency[];
  readonly notCompared: readonly UncomparedDependency[];
}

/** Refuses a name that none of the chosen members declares. */
export function readDeclarations(
  workspace: Workspace,
  resolution: Resolution,
  choice: DependencyChoice,
): SharedDeclarations {
  const written = new WrittenRanges(workspace);
  const members = new Set(choice.members);
  const known = new Set<string>();
  const [all, chosen] = [new Array<Declaration>(), new Set<Declaration>()];
  const uncompared = new Map<string, UncomparedDependency>();
  for (const member of workspace.members.filter(({ linkedBy }) => !linkedBy)) {
    // An optional peer alone asks for no version. It only says which would do.
    const needed = entriesIn(member).filter(({ need }) => need !== "if-present");
    for (const slot of new Set(needed.map((each) => each.slot))) {
      const edge = edgeOf(resolution, member, slot);
      const declaration = edge && declarationOf(member, slot, edge, written);
      if (declaration) all.push(declaration);
      if (!members.has(member)) continue;
      const names = [slot, edge?.node.id.packageName ?? slot];
      for (const name of names) known.add(name);
      if (!isNamed(names, choice)) continue;
      if (declaration) chosen.add(declaration);
      else {
        const source = sourceOf(edge?.node, workspace);
        const earlier = uncompared.get(`${slot} ${source}`)?.dependents ?? [];
        uncompared.set(`${slot} ${source}`, {
          name: slot,
          source,
          dependents: [...earlier, workspace.labelOf(member)],
        });
      }
    }
  }
  refuseUnknown(choice, [...known]);
  const notCompared = [...uncompared.values()].sort((a, b) => (a.name < b.name ? -1 : 1));
  return { all, chosen: sharedAmong(all, chosen), notCompared };
}

/** A member's entries of all kinds, each in the slot that the lock has for it. */
export function entriesIn({ manifest }: Member): DeclaredDependency[] {
  return [...manifest.dependencies.filter((each) => !isOfOtherKind(each)), ...otherKindsIn(manifest, true)];
}

export function projectNodeOf({ root }: Resolution, { path }: Member): ResolvedNode | undefined {
  return path === ROOT_PATH ? root : root.dependencies.get(slotOfMember(path))?.node;
}

export function edgeOf(resolution: Resolution, member: Member, slot: string): ResolvedEdge | undefined {
  return projectNodeOf(resolution, member)?.dependencies.get(slot);
}

export function dependentsOf(declarations: readonly Declaration[], workspace: Workspace): string[] {
  return declarations.map(({ member }) => workspace.labelOf(member));
}

function declarationOf(
  member: Member,
  slot: string,
  { dependency, node }: ResolvedEdge,
  ranges: WrittenRanges,
): Declaration | undefined {
  const [written, own] = [ranges.of(member, slot), ranges.of(member, slot, { withPeers: false })];
  const [first, ...rest] = own.length > 0 ? own : written;
  if (!first || node.locator?.type !== "storage" || first.name !== node.id.packageName) return undefined;
  const peers = own.length > 0 ? written.filter(({ isPeer }) => isPeer) : [];
  return { member, slot, ranges: [first, ...rest], peers, requirement: dependency, node };
}

function sourceOf(node: ResolvedNode | undefined, workspace: Workspace): UncomparedDependency["source"] {
  if (!node) return "absent";
  const { locator = { type: "link", path: ROOT_PATH } } = node;
  if (locator.type === "storage") return "other";
  const member = locator.type === "link" ? workspace.at(locator.path) : undefined;
  return member && !member.linkedBy ? "workspace" : locator.type;
}

/** A name matches the slot, or in full the bundle behind an alias. */
function isNamed([slot = "", name = ""]: readonly string[], { names }: DependencyChoice): boolean {
  const asSlots = names.map((each) => (each.replace(/^!/, "") === name ? each.replace(name, slot) : each));
  return names.length === 0 || matchesName(asSlots, slot);
}

function refuseUnknown({ names }: DependencyChoice, known: readonly string[]): void {
  const unknown = names.find((each) => !each.startsWith("!") && !known.some((name) => matchesName([each], name)));
  if (unknown === undefined) return;
  const hint = unknown.includes("@", 1)
    ? "Give a name with no version. `rookery add NAME@RANGE` sets a range."
    : "Only what a package.json declares has a range. `rookery update NAME` also moves a bundle deep in the graph.";
  throw new RookeryError("BUNDLE_NOT_FOUND", `No dependency named ${quote(unknown)} is declared here`, { hint });
}

/** A catalog's entry moves for all that take it, so it brings along the members that were not chosen. */
function sharedAmong(all: readonly Declaration[], chosen: ReadonlySet<Declaration>): SharedDependency[] {
  // Each declaration is joined, in both directions, to whatever it has in common with others.
  type Tie = Declaration | WrittenRange | string;
  const ties = new Map<Tie, Tie[]>();
  const join = (from: Tie, to: Tie): unknown => ties.get(from)?.push(to) ?? ties.set(from, [to]);
  for (const declaration of all) {
    const { slot, node, ranges } = declaration;
    const version = chosen.has(declaration) ? [[slot, node.id.toString(), tagOf(declaration)].join(" ")] : [];
    for (const common of [...ranges, ...version]) {
      join(declaration, common);
      join(common, declaration);
    }
  }
  const order = new Map<Tie, number>(all.map((declaration, index) => [declaration, index]));
  const shared = stronglyConnected<Tie>(chosen, (tie) => ties.get(tie) ?? []).flatMap((group) => {
    const indexes = group.flatMap((tie) => order.get(tie) ?? []).sort((a, b) => a - b);
    const [first, ...rest] = indexes.flatMap((index) => all[index] ?? []);
    if (!first) return [];
    const declarations = [first, ...rest] as const;
    const current = newestFirst([...new Set(declarations.map(({ node }) => node.manifest.version))]);
    return { slot: first.slot, name: first.node.id.packageName, declarations, current, tag: tagOf(first) };
  });
  return shared.sort((a, b) => Number(a.slot > b.slot) - Number(a.slot < b.slot));
}

function tagOf({ ranges: [{ slot, spec }] }: Declaration): string | undefined {
  const read = readSpec(slot, spec);
  return read?.type === "range" ? read.range.tag : undefined;
}
