// Leaves out of a layout the optional bundles that cannot be had, with all that requires them.
import { RookeryError } from "../../bundle/errors.js";
import { breadthFirst } from "../../resolver/model/graph.js";
import { isAbsence } from "../fetch/fetch.js";
import { type Layout, layOut, type LayoutOptions } from "./layout.js";
import { type LayoutEdge, type LayoutNode, valueFor } from "./layout-node.js";
import { dependenciesOf } from "./layout-plan.js";

export interface LeavingOutOptions extends LayoutOptions {
  /** Called for a bundle that is left out, because its tarball is absent or its install script failed. */
  readonly onLeftOut?: ((id: string, failure: RookeryError) => void) | undefined;
}

export interface AvailableLayout extends Layout {
  /** False if a node was left out, and so has no folder. */
  readonly isComplete: boolean;
}

/** `layOut`, without the optional bundles that are absent. */
export function layOutAvailable(root: LayoutNode, options: LeavingOutOptions): Promise<AvailableLayout> {
  return leavingOutFailures([root], { ...options, forgivesScripts: false }, async (leftOut, given) => {
    if (leftOut.size === 0) return { ...(await layOut(root, given)), isComplete: true };
    const copies = copiesWithout(root, leftOut);
    const layout = await layOut(valueFor(copies, root), given);
    const folders = [...copies].flatMap(([node, copy]) => {
      const folder = layout.folders.get(copy);
      return folder === undefined ? [] : [[node, folder] as const];
    });
    return { ...layout, folders: new Map(folders), isComplete: false };
  });
}

/** Makes the `attempt` again without each bundle that fails, unless a root requires it. */
export async function leavingOutFailures<Result>(
  roots: readonly LayoutNode[],
  options: LeavingOutOptions & { readonly forgivesScripts: boolean },
  attempt: (leftOut: ReadonlySet<LayoutNode>, options: LayoutOptions) => Promise<Result>,
): Promise<Result> {
  const failures = new Map<string, RookeryError>();
  let { onScriptsSkipped } = options;
  let building = "";
  const watched: LayoutOptions = {
    ...options,
    contentOf: (node) =>
      options.contentOf(node).catch((error: unknown) => {
        if (error instanceof RookeryError && isAbsence(error)) failures.set(node.id.toString(), error);
        throw error;
      }),
    onScriptsSkipped(ids) {
      onScriptsSkipped?.(ids);
      onScriptsSkipped = undefined;
    },
    onBuild(id) {
      building = id;
      options.onBuild?.(id);
    },
  };
  for (let leftOut = new Set<LayoutNode>(); ; leftOut = withRequirers(roots, failures.keys())) {
    const known = failures.size;
    try {
      return await attempt(leftOut, watched);
    } catch (error) {
      if (!(error instanceof RookeryError)) throw error;
      if (error.code === "INSTALL_SCRIPT_FAILED" && options.forgivesScripts) failures.set(building, error);
      else if (!isAbsence(error)) throw error;
      const fresh = [...failures].slice(known).sort(([a], [b]) => (a < b ? -1 : 1));
      if (fresh.length === 0) throw error;
      for (const [id, failure] of fresh) if (isRequired(roots, id)) throw failure;
      for (const [id, failure] of fresh) options.onLeftOut?.(id, failure);
    }
  }
}

export function isRequired(roots: readonly LayoutNode[], id: string): boolean {
  const requirers = withRequirers(roots, [id]);
  return roots.some((root) => requirers.has(root));
}

/** The nodes that are still reached once these bundles are left out. */
export function remainingWithout(roots: readonly LayoutNode[], ids: Iterable<string>): Set<LayoutNode> {
  const leftOut = withRequirers(roots, ids);
  return breadthFirst(roots, (from) => dependenciesOf(from).filter((node) => !leftOut.has(node)));
}

export function leftOutWarning(roots: readonly LayoutNode[], id: string, { message }: RookeryError): string {
  const ids = new Set(Array.from(withRequirers(roots, [id]), (node) => node.id.toString()));
  ids.delete(id);
  const others = ids.size > 0 ? ` with what needs it (${[...ids].join(", ")})` : "";
  return `${id} is optional, and is left out${others}: ${message}`;
}

/** The nodes of these bundles, and every node that requires one of them, directly or not. */
export function withRequirers(roots: readonly LayoutNode[], ids: Iterable<string>): Set<LayoutNode> {
  const nodes = [...breadthFirst(roots, dependenciesOf)];
  const requirers = new Map(nodes.map((node): [LayoutNode, LayoutNode[]] => [node, []]));
  for (const from of nodes) {
    for (const { node, dependency } of from.dependencies.values()) {
      if (dependency.need === "required") valueFor(requirers, node).push(from);
    }
  }
  const wanted = new Set(ids);
  const failed = nodes.filter(({ id, lentFrom }) => lentFrom === undefined && wanted.has(id.toString()));
  return breadthFirst(failed, (node) => valueFor(requirers, node));
}

/** A copy of each node, with no edge to those that are left out. */
export function copiesWithout(
  root: LayoutNode,
  leftOut: ReadonlySet<LayoutNode>,
): Map<LayoutNode, LayoutNode & { readonly dependencies: Map<string, LayoutEdge> }> {
  const nodes = [...breadthFirst([root], dependenciesOf)];
  const copies = new Map(nodes.map((node) => [node, { ...node, dependencies: new Map<string, LayoutEdge>() }]));
  for (const [node, copy] of copies) {
    for (const [slot, edge] of node.dependencies) {
      if (!leftOut.has(edge.node)) copy.dependencies.set(slot, { ...edge, node: valueFor(copies, edge.node) });
    }
  }
  return copies;
}
