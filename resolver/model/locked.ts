import { isPeer } from "../../bundle/dependency.js";
import { splitAtVersion } from "../../bundle/identifier.js";
import { readTarget } from "../../bundle/npm-dependencies.js";
import type { BundleSpec } from "../../bundle/spec.js";
import { breadthFirst } from "./graph.js";
import {
  COMMIT_PREFIX,
  isRefused,
  isStored,
  type LockedEdge,
  type LockedEdges,
  NOWHERE,
  ROOT_ADDRESS,
} from "./locked-edges.js";
import type { LockedChoices, Release, ReleaseList } from "./release.js";
import { amended, isDeclaredPeer, type Requirement } from "./requirement.js";
import { NOTHING, type ValueSet } from "./value-set.js";

/**
 * A lock's choices as the search uses them. Each is tried first, and the peer clashes among them are allowed. So as
 * long as nothing has drifted, every first try succeeds and there is nothing to search for.
 */
export class Locked implements LockedChoices {
  readonly nodes: LockedNodes;
  readonly #edges = new Map<string, Map<string, LockedEdge[]>>();
  readonly #targets = new Set<string>();
  /** By slot, the dependents that ask for it afresh. */
  readonly #renewed = new Map<string, Set<string>>();
  readonly #versionsByName = new Map<string, string[]>();
  readonly #targetsBySlot = new Map<string, Set<string>>();
  /** The peers of which no version exists, and which lenient peers do without. Each is a key of `excuseOf`. */
  readonly #excused = new Set<string>();

  constructor(
    private readonly lock: LockedEdges = { edges: [] },
    private readonly addPeers = true,
  ) {
    this.nodes = new LockedNodes(lock.edges);
    for (const edge of lock.edges) {
      const { from, slot, to } = edge;
      const slots = this.#edges.get(from) ?? new Map<string, LockedEdge[]>();
      this.#edges.set(from, slots.set(slot, [...(slots.get(slot) ?? []), edge]));
      if (to === NOWHERE) continue;
      this.#targetsBySlot.set(slot, (this.#targetsBySlot.get(slot) ?? new Set<string>()).add(to));
      const [name, version = ""] = splitAtVersion(to);
      if (isStored(to) && !this.#targets.has(to)) {
        this.#versionsByName.set(name, [...(this.#versionsByName.get(name) ?? []), version]);
      }
      this.#targets.add(to);
    }
    for (const { from, slot } of lock.renewed ?? []) {
      this.#renewed.set(slot, (this.#renewed.get(slot) ?? new Set<string>()).add(from));
    }
    for (const [name, version = ""] of lock.favoured?.map(splitAtVersion) ?? []) {
      this.#versionsByName.set(name, [...(this.#versionsByName.get(name) ?? []), version]);
    }
  }

  /** Whether the lock knows this release. External bundles and projects count as known. */
  has({ address, list }: Release): boolean {
    return list.external !== undefined || list.isProject || this.#targets.has(address);
  }

  /** The releases of a list that any edge leads to. An external bundle's list has one release, which always counts. */
  within({ name, index, external, isRoot }: ReleaseList): ValueSet {
    if (external || isRoot) return index.all;
    return (this.#versionsByName.get(name) ?? []).reduce((set, version) => set | index.exactly(version), NOTHING);
  }

  /** The addresses that the lock's root has for a spec, whose bundle is now to be the root itself. */
  ofSpec({ name, range }: BundleSpec): string[] {
    const edges = this.#edges.get(ROOT_ADDRESS)?.get(name) ?? [];
    const standing = edges.filter(({ spec }) => range.tag === undefined || spec === range.tag);
    return standing.map(({ to }) => to).filter((to) => isStored(to) && fits(to, { name, ranges: [range] }));
  }

  nameMeansAnother(slot: string, project: Release): boolean {
    const { address } = project;
    const seen = this.nodes.seenBy(this.nodes.nodeOf(project), slot);
    if (seen) return seen.to !== address;
    return [...(this.#targetsBySlot.get(slot) ?? [])].some((target) => target !== address);
  }

  refusalOf(name: string, version: string): string | undefined {
    return this.lock.refuse?.(name, version);
  }

  /** The key under which a peer can be excused. Undefined if it is already. */
  newExcuse(dependent: Release, peer: Requirement): string | undefined {
    const key = excuseOf(dependent, peer);
    return this.#excused.has(key) ? undefined : key;
  }

  /** Lets a peer be missing in the variants that are created from now on. */
  excuse(key: string): void {
    this.#excused.add(key);
  }

  apply(requirement: Requirement, dependent: Release): Requirement | undefined {
    const held = this.#applyEdges(requirement, dependent);
    return held && (this.lock.redirect?.(held, dependent.address) ?? held);
  }

  #applyEdges(requirement: Requirement, dependent: Release): Requirement | undefined {
    if (this.#edges.size + this.#excused.size === 0 && this.addPeers && !this.lock.renewed) return requirement;
    if (this.#renewed.get(requirement.slot)?.has(dependent.address)) return amended(requirement, { renewed: true });
    const edges = this.#edges.get(dependent.address)?.get(requirement.slot) ?? [];
    const standing = edges.filter((edge) => edge.to !== NOWHERE && this.#edgeStillApplies(edge, requirement));
    const targets = [...new Set(standing.map(({ to }) => to))];
    const locked = isPeer(requirement) ? targets : targets.filter((to) => fits(to, requirement));
    const held = locked.length > 0 ? amended(requirement, { locked }) : requirement;
    if (isDeclaredPeer(requirement)) return this.#peer(held, dependent, edges);
    if (locked.length > 0) return held;
    if (requirement.need === "optional" && this.lock.isFrozen) return undefined;
    return asPeerWithDefault(requirement, dependent, targets) ?? requirement;
  }

  /** A dist-tag or a git ref names no version, so its edge holds only while the spec is unchanged. */
  #edgeStillApplies({ slot, to, spec }: LockedEdge, requirement: Requirement): boolean {
    const tag = requirement.ranges[0]?.tag;
    if (isPeer(requirement) || (tag === undefined && !to.startsWith(COMMIT_PREFIX))) return true;
    // A tag would lead to its locked version alone, so it has to let go of one that is refused.
    if (isRefused(to, this.lock.refuse)) return false;
    if (this.lock.isImported && (spec === undefined || requirement.overridden)) return true;
    if (spec === undefined) return false;
    return tag === undefined ? spec === requirement.spec : readTarget(slot, spec).ranges[0]?.tag === tag;
  }

  #peer(peer: Requirement, dependent: Release, edges: readonly LockedEdge[]): Requirement {
    const isImported = this.lock.isImported === true && this.has(dependent);
    const clashes = edges.filter(({ unmet }) => unmet).map(({ to }) => to);
    const tolerated = isImported ? "imported" : clashes.length > 0 ? clashes : undefined;
    const { isProject, selection } = dependent.list;
    if (peer.need === "if-present") {
      const isNeeded = isProject && edges.some(({ to, needed }) => (isImported || needed) && fits(to, peer));
      return amended(peer, { tolerated, ...(isNeeded && { need: "required" }) });
    }
    // A member sees what the root has.
    const rootDeclaresIt =
      isProject &&
      !dependent.list.isRoot &&
      selection.workspace?.root.manifest.dependencies.some(({ slot }) => slot === peer.slot);
    const mayBeMissing =
      clashes.includes(NOWHERE) ||
      this.#excused.has(excuseOf(dependent, peer)) ||
      ((isImported || !this.addPeers) && !rootDeclaresIt && !this.#canProvide(peer));
    if (mayBeMissing) return amended(peer, { tolerated, need: "if-present", excused: true });
    return tolerated ? amended(peer, { tolerated }) : peer;
  }

  /** Whether the peer can be added with nothing that the lock lacks. Yarn's locks do not say what a peer leads to. */
  #canProvide(peer: Requirement): boolean {
    const { name, ranges, locked = [] } = peer;
    return (
      ranges.length === 0 ||
      locked.some((to) => to.startsWith("link:") || splitAtVersion(to)[0] === name) ||
      (this.#versionsByName.get(name) ?? []).some((version) => ranges.every((range) => range.includes(version)))
    );
  }
}

/**
 * One version may be several nodes of a lock, under other peers or overrides, each with dependencies of its own. The
 * search follows those nodes down from the root, so that each scope gets back what its own node had.
 */
class LockedNodes {
  readonly #leaving = new Map<string, LockedEdge[]>();
  readonly #byAddress = new Map<string, Set<string>>();
  readonly #views = new Map<string, ReadonlyMap<string, LockedEdge>>();

  constructor(edges: readonly LockedEdge[]) {
    for (const edge of edges) {
      if (!edge.nodes) continue;
      const { from } = edge.nodes;
      if (this.#leaving.get(from)?.push(edge) === undefined) this.#leaving.set(from, [edge]);
      this.#byAddress.set(edge.from, (this.#byAddress.get(edge.from) ?? new Set<string>()).add(from));
    }
  }

  /** The node that a release was, if it is taken for a slot in the scope of the node `owner`. */
  nodeOf(release: Release, owner?: string, slot = ""): string | undefined {
    const [only, another] = this.#byAddress.get(release.address) ?? [];
    const edge = another === undefined ? undefined : this.seenBy(owner, slot);
    return edge?.to === release.address ? edge.nodes?.to : only;
  }

  /** The edge that led to what a node saw under a name. */
  seenBy(node: string | undefined, slot: string): LockedEdge | undefined {
    if (node === undefined) return undefined;
    let view = this.#views.get(node);
    if (!view) {
      // A member keeps its peers in its own scope.
      const onward = ({ to, nodes }: LockedEdge): LockedEdge[] =>
        (to.startsWith("link:") ? [] : (this.#leaving.get(nodes?.to ?? "") ?? [])).filter(
          (edge) => edge.nodes?.isPublic,
        );
      const nearestLast = [...breadthFirst(this.#leaving.get(node) ?? [], onward)].reverse();
      this.#views.set(node, (view = new Map(nearestLast.map((edge) => [edge.slot, edge]))));
    }
    return view.get(slot);
  }
}

function excuseOf({ list }: Release, { slot, spec }: Requirement): string {
  return `missing: ${list.label} ${slot} ${spec}`;
}

/** Only a storage's version is checked here, and the workspace checks the rest. To npm, `*` takes a prerelease too. */
function fits(address: string, { name, ranges }: Pick<Requirement, "name" | "ranges">): boolean {
  if (!isStored(address)) return true;
  const [lockedName, version = ""] = splitAtVersion(address);
  if (lockedName !== name || ranges.length === 0) return false;
  return ranges.every((range) => range.tag ?? range.includes(version, { anyPrerelease: range.text === "*" }));
}

/**
 * Where a name is both a dependency and a peer, pnpm and Yarn may have locked a version that meets only the peer's
 * range.
 */
function asPeerWithDefault(requirement: Requirement, dependent: Release, targets: string[]): Requirement | undefined {
  if (targets.length === 0 || dependent.list.isProject || requirement.overridden) return undefined;
  const peer = dependent.candidate?.manifest.dependencies.find(
    (each) => each.slot === requirement.slot && isPeer(each),
  );
  const locked = peer ? targets.filter((to) => fits(to, peer)) : [];
  return peer && locked.length > 0 ? amended(requirement, { spec: peer.spec, ranges: peer.ranges, locked }) : undefined;
}
