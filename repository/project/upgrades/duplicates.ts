// Finds the bundles that a lock has in several versions, and the fewest versions that their dependents' ranges allow.
import { isPeer } from "../../../bundle/dependency.js";
import { RookeryError } from "../../../bundle/errors.js";
import { newestFirst } from "../../../bundle/versions/version.js";
import { breadthFirst } from "../../../resolver/model/graph.js";
import type { ResolvedEdge, ResolvedNode } from "../../../resolver/model/node.js";
import { flawsOf } from "../../../resolver/model/release.js";
import { SourceError } from "../../../resolver/model/source.js";
import type { BundleLookup } from "../../../storage/lookup.js";
import type { ListedVersions } from "../../../storage/storage.js";
import { isFromStorage, listingOf, type LockTrial } from "../resolve/trial.js";
import { type CoverLimits, smallestCover } from "./smallest-cover.js";

type Node = ResolvedNode<BundleLookup>;

/** The dependencies that have to lead to one copy: a dependent's own, and the peers that are given it. */
interface Tie {
  readonly owner: Node;
  readonly node: Node;
  readonly edges: { readonly from: Node; readonly edge: ResolvedEdge }[];
}

export class Duplicate {
  /** Newest first. */
  readonly versions: readonly string[];

  constructor(
    readonly name: string,
    readonly ties: readonly [Tie, ...Tie[]],
    private readonly trial: LockTrial,
  ) {
    this.versions = newestFirst([...new Set(ties.map(({ node }) => node.manifest.version))]);
  }

  /** Fewer versions that would do, if there are any. Those of the lock go first, and `lockedOnly` takes no others. */
  async fewest(excluded: CoverLimits["excluded"], lockedOnly: boolean): Promise<string[] | "gave up" | undefined> {
    const coverAmong = (versions: readonly string[], below: number): ReturnType<typeof smallestCover> => {
      const demands = this.ties.map((tie) => versions.filter(this.#allowedBy(tie)));
      return smallestCover(demands, { below, excluded });
    };
    const locked = coverAmong(this.versions, this.versions.length);
    const below = Array.isArray(locked) ? locked.length : this.versions.length;
    const listed = lockedOnly || below === 1 ? undefined : await listingOf(this.ties[0].node);
    if (!listed) return locked;

    const others = newestFirst(listed.versions.filter((version) => !this.versions.includes(version)));
    // Manifests are read only once it is clear that another version would help.
    if (!coverAmong([...this.versions, ...others], below)) return locked;
    const useful = others.filter((version) => this.ties.filter((tie) => this.#allowedBy(tie)(version)).length > 1);
    const usable = await soundestFirst(useful, listed, this.trial.lock.node);
    return coverAmong([...this.versions, ...usable], below) ?? locked;
  }

  /** What is patched, tagged, or outside a peer's range stays where it is. */
  #allowedBy({ node, edges }: Tie): (version: string) => boolean {
    const isPatched = this.trial.lock.nodes[node.key]?.patch !== undefined;
    const allows = (version: string): boolean =>
      edges.every(
        ({ from, edge: { dependency } }) =>
          !from.unmet.includes(dependency.slot) &&
          dependency.ranges.every((range) => range.includes(version, { anyPrerelease: isPeer(dependency) })),
      );
    return (version) => version === node.manifest.version || (!isPatched && allows(version));
  }
}

/** Nearest to the root first. */
export function duplicatesIn(trial: LockTrial): Duplicate[] {
  const byName = new Map<string, [Tie, ...Tie[]]>();
  for (const tie of [...trial.resolution.nodes.values()].flatMap(tiesOf)) {
    const name = tie.node.id.packageName;
    if (byName.get(name)?.push(tie) === undefined) byName.set(name, [tie]);
  }
  return Array.from(byName, ([name, ties]) => new Duplicate(name, ties, trial)).filter(
    ({ versions }) => versions.length > 1,
  );
}

/** The copies that a node chooses: its private dependencies, and the peers below them that it is not given itself. */
function tiesOf(owner: Node): Tie[] {
  const isPublic = ({ dependency }: ResolvedEdge): boolean => dependency.visibility === "public";
  const isProject = owner.locator === undefined || owner.locator.type === "link";
  const below = (node: Node): Node[] =>
    [...node.dependencies.values()].flatMap((edge) => (node === owner || isPublic(edge) ? edge.node : []));
  const ties = new Map<Node, Map<string, Tie>>();
  for (const from of breadthFirst([owner], below)) {
    for (const [slot, edge] of from.dependencies) {
      const own = owner.dependencies.get(slot);
      const isGiven = own !== undefined && isPublic(own) && !isProject;
      if (isGiven || !isFromStorage(edge.node) || (from !== owner && !isPublic(edge))) continue;
      const bySlot = ties.get(edge.node) ?? new Map<string, Tie>();
      const tie = bySlot.get(slot) ?? { owner, node: edge.node, edges: [] };
      tie.edges.push({ from, edge });
      ties.set(edge.node, bySlot.set(slot, tie));
    }
  }
  return [...ties.values()].flatMap((bySlot) => [...bySlot.values()]);
}

/** A version that cannot be used is left out. */
async function soundestFirst(versions: readonly string[], listed: ListedVersions, node: string): Promise<string[]> {
  const flaws = new Map<string, number>();
  for (const version of versions) {
    try {
      flaws.set(version, flawsOf((await listed.bundle(version)).manifest, node));
    } catch (error) {
      if (!(error instanceof RookeryError) || error instanceof SourceError) throw error;
    }
  }
  return [...flaws].sort(([, a], [, b]) => a - b).map(([version]) => version);
}
