// Turns a set's lock into the graph that one host lays out.
import { RookeryError } from "../../bundle/errors.js";
import type { LayoutEdge, LayoutNode } from "../layout/layout-node.js";
import { graphOf } from "../project/lock/graph.js";
import { dependencyOf, type Lock, type LockedNode, ROOT } from "../project/lock/lock.js";
import type { SetContext } from "./context.js";
import { lentNameOf, lockWithOnly, rootOf, workspaceOf } from "./set-lock.js";

export interface HostGraph {
  /** Depends on the plugins that have no failure. */
  readonly root: LayoutNode;
  /** By name: the plugins that cannot be laid out on this platform, or that need what this host does not lend. */
  readonly failures: ReadonlyMap<string, RookeryError>;
}

/** Whatever was lent when the lock was made, and every peer that is lent now, is this host's copy, fitting or not. */
export function hostGraphOf(context: SetContext, lock: Lock): HostGraph {
  const names = Object.keys(lock.specs);
  const failures = new Map<string, RookeryError>();
  try {
    return { root: linkedRootOf(context, lock), failures };
  } catch (error) {
    if (!(error instanceof RookeryError)) throw error;
  }
  for (const name of names) {
    try {
      linkedRootOf(context, lockWithOnly(lock, [name]));
    } catch (error) {
      if (!(error instanceof RookeryError)) throw error;
      failures.set(name, error);
    }
  }
  const others = names.filter((name) => !failures.has(name));
  return { root: linkedRootOf(context, lockWithOnly(lock, others)), failures };
}

function linkedRootOf(context: SetContext, lock: Lock): LayoutNode {
  const { root } = graphOf(withHostAtRoot(lock), workspaceOf(context, {}));
  const loans = new Map(Array.from(context.lent.keys(), (name) => [name, loanOf(context, name)]));
  const copies = new Map<LayoutNode, LayoutNode & { dependencies: Map<string, LayoutEdge> }>();
  const copyOf = (node: LayoutNode): LayoutNode => {
    const copy = copies.get(node) ?? { ...node, dependencies: new Map<string, LayoutEdge>() };
    copies.set(node, copy);
    return copy;
  };
  // The root has no files, so it is given none of the project's.
  const top = { ...root, locator: undefined, lentFrom: undefined, dependencies: new Map<string, LayoutEdge>() };
  copies.set(root, top);
  // Iteration also visits the copies that it adds.
  for (const [from, { dependencies }] of copies) {
    for (const [slot, { node, dependency }] of from.dependencies) {
      if (from === root && !Object.hasOwn(lock.specs, slot)) continue;
      const locked = lock.nodes[node.key];
      const lentAs = locked && lentNameOf(locked);
      const isShared = dependency.visibility === "public" || loans.get(slot)?.id.toString() === node.id.toString();
      const loan = loans.get(lentAs ?? slot);
      if (loan && (lentAs !== undefined || isShared)) dependencies.set(slot, { node: loan, dependency });
      else if (lentAs === undefined) dependencies.set(slot, { node: copyOf(node), dependency });
      else if (dependency.need === "required") throw notLent(from, lentAs);
    }
  }
  return top;
}

/** The host's copy as a node. Undefined if it lends none. */
export function loanOf({ lent }: SetContext, name: string): LayoutNode | undefined {
  const loan = lent.get(name);
  return (
    loan && { key: name, id: loan.manifest.id, integrity: undefined, lentFrom: loan.folder, dependencies: new Map() }
  );
}

/** An optional peer is linked only to what is there anyway, as all is that a host lends. */
function withHostAtRoot(lock: Lock): Lock {
  const lent = Object.values(lock.nodes).flatMap((node) =>
    Object.entries(node.dependencies).filter(([slot]) => isLent(dependencyOf(lock, node, slot))),
  );
  const dependencies = {
    ...Object.fromEntries(lent.map(([, key]) => [`./${key}`, key])),
    ...rootOf(lock).dependencies,
  };
  return { ...lock, nodes: { ...lock.nodes, [lock.root]: { id: ROOT, dependencies } } };
}

function isLent(node: LockedNode | undefined): boolean {
  return node !== undefined && lentNameOf(node) !== undefined;
}

function notLent({ id }: LayoutNode, name: string): RookeryError {
  return new RookeryError("UNSATISFIABLE", `${id.toString()} takes ${name} from the host, which does not lend it`);
}
