// How far a fix takes the lock from what it was.
import { compareVersions, newestFirst } from "../../../bundle/versions/version.js";
import { breadthFirst } from "../../../resolver/model/graph.js";
import { addressOfResolved } from "../lock/record.js";
import { isStoredNode, type LookupNode, type ResolvedGraph } from "./resolved-graph.js";
import type { FixTrial } from "./trials.js";

/** Compared part by part. The smaller is the better. */
export type FixMeasure = readonly number[];

/** The difference between the lock and a trial. */
export class FixChange {
  /** The versions that enter the lock, nearest to the root first. */
  readonly added: readonly LookupNode[];
  /** First the bundles that move though they have no finding, then the downgrades, then the added versions. */
  readonly size: FixMeasure;
  /** The names that a peer ties to another that changes. Another version of one may let the other stay. */
  readonly tied = new Set<string>();

  constructor(
    readonly trial: FixTrial,
    readonly before: ResolvedGraph,
  ) {
    const { graph, request } = trial;
    this.added = graph.stored.filter((node) => this.isAdded(node));
    const moved = before.edges.filter((edge) => {
      const isKept = graph.targetsLike(edge).some((node) => addressOfResolved(node) === addressOfResolved(edge.to));
      return !isKept && graph.has(addressOfResolved(edge.from));
    });
    const bystanders = new Set(moved.map(({ to }) => addressOfResolved(to)));
    for (const { name, version } of request.clear) bystanders.delete(`${name}@${version}`);
    const downgrades = this.added.filter((node) => isOlder(node.manifest.version, this.replacedBy(node)));
    this.size = [bystanders.size, downgrades.length, this.added.length];

    const changed = new Set([...this.added, ...moved.map(({ to }) => to)].map(({ manifest }) => manifest.name));
    for (const { from, to, dependency } of bystanders.size > 0 ? [...before.edges, ...graph.edges] : []) {
      const names = [from.manifest.name, to.manifest.name];
      if (dependency.visibility === "public" && names.every((name) => changed.has(name)))
        for (const name of names) this.tied.add(name);
    }
  }

  isAdded(node: LookupNode): boolean {
    return isStoredNode(node) && !this.before.has(node.id.toString());
  }

  /** The node, and the added versions that it leads to. */
  broughtBy(node: LookupNode): Set<LookupNode> {
    return breadthFirst([node], ({ dependencies }) =>
      [...dependencies.values()].map((edge) => edge.node).filter((each) => this.isAdded(each)),
    );
  }

  /** The newest version that its dependents had in its place. */
  replacedBy({ id, manifest: { name } }: LookupNode): string | undefined {
    const earlier = this.trial.graph.edgesTo(id.toString()).flatMap((edge) => this.before.targetsLike(edge));
    return newestFirst(earlier.flatMap(({ manifest }) => (manifest.name === name ? manifest.version : [])))[0];
  }
}

export function isOlder(version: string, other: string | undefined): boolean {
  return other !== undefined && compareVersions(version, other) < 0;
}

export function compareMeasures(a: FixMeasure, b: FixMeasure): number {
  return a.map((part, at) => part - (b[at] ?? 0)).find((difference) => difference !== 0) ?? 0;
}
