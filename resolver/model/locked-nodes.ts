import { breadthFirst } from "./graph.js";
import type { LockedEdge } from "./locked-edges.js";
import type { Release } from "./release.js";

/**
 * One version may be several nodes of a lock, under other peers or overrides, each with dependencies of its own. The
 * search follows those nodes down from the root, so that each scope gets back what its own node had.
 */
export class LockedNodes {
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
