// Most of a graph lies below private dependencies and has no peers. No upgrade can change that part, so trials skip it.
import type { Manifest } from "../../../bundle/manifest.js";
import { breadthFirst } from "../../../resolver/model/graph.js";
import type { ResolvedNode } from "../../../resolver/model/node.js";
import type { Resolution } from "../../../resolver/model/resolution.js";
import type { SkipsDependency } from "../resolve/spec-resolver.js";
import { isFromStorage, type LockTrial } from "../resolve/trial.js";

/** The dependencies of locked bundles that are nobody's peer, and lead to no peer, patch or member. */
export class SettledDependencies {
  /** By slot, the versions that have it as such a dependency. */
  readonly #dependents = new Map<string, Set<string>>();
  /** Replaced as it grows, since trials run side by side. */
  #peers: ReadonlySet<string>;

  constructor(
    { resolution, workspace }: LockTrial,
    private readonly peersIn: (manifest: Manifest) => readonly string[],
  ) {
    const nodes = [...resolution.nodes.values()];
    const edges = nodes.flatMap((from) => Array.from(from.dependencies, ([slot, { node }]) => ({ from, slot, node })));
    const above = new Map<ResolvedNode, ResolvedNode[]>(nodes.map((node) => [node, []]));
    for (const { from, node } of edges) above.get(node)?.push(from);
    const patched = new Set(workspace.policy.patches.map(({ name }) => name));
    const unsettled = breadthFirst<ResolvedNode>(
      nodes.filter((node) => !isFromStorage(node) || patched.has(node.id.packageName) || peersIn(node.manifest)[0]),
      (node) => above.get(node) ?? [],
    );
    for (const { from, slot } of edges) {
      this.#dependents.set(slot, (this.#dependents.get(slot) ?? new Set<string>()).add(keyOf(from.manifest)));
    }
    // One version may be several nodes, and each has a say.
    for (const { from, slot, node } of edges) {
      if (unsettled.has(node) || !isFromStorage(from)) this.#dependents.get(slot)?.delete(keyOf(from.manifest));
    }
    this.#peers = new Set(nodes.flatMap(({ manifest }) => peersIn(manifest)));
  }

  /** What a trial that starts now may skip. */
  now(): SkipsDependency {
    const peers = this.#peers;
    return (manifest, slot) => !peers.has(slot) && (this.#dependents.get(slot)?.has(keyOf(manifest)) ?? false);
  }

  /** False if the result has a new peer that was skipped somewhere. The trial has to be repeated then. */
  couldSkip(skips: SkipsDependency, { nodes }: Resolution): boolean {
    const manifests = Array.from(nodes.values(), ({ manifest }) => manifest);
    const peers = new Set(manifests.flatMap(this.peersIn));
    this.#peers = new Set([...this.#peers, ...peers]);
    return !manifests.some((each) => each.dependencies.some(({ slot }) => peers.has(slot) && skips(each, slot)));
  }
}

function keyOf({ name, version }: Manifest): string {
  return `${name}@${version}`;
}
