// Chooses what one picture shows of a graph: a tree of shortest paths, grown breadth first until a budget is spent.
import type { OutlineNode } from "../../../resolving/outline.js";

/** How many nodes a picture may have, to stay readable and small. A long name counts as more than one node. */
const BUDGET = 80;
/** The budget of the direct dependencies if they do not all fit, so that some is left for deeper nodes. */
const FIRST_COLUMN_BUDGET = 50;
const ORDINARY_NAME_LENGTH = 32;
const MAX_DEPTH = 8;

export interface Branch {
  /** A position in the outline. */
  readonly position: number;
  readonly node: OutlineNode;
  readonly depth: number;
  readonly children: Branch[];
}

/** Which of the top node's direct dependencies are shown: from `start` up to, but without, `end`. */
export interface Slice {
  readonly start: number;
  readonly end: number;
  readonly total: number;
}

export interface Excerpt {
  readonly top: Branch;
  /** By position, nearest to the top first. */
  readonly branches: ReadonlyMap<number, Branch>;
  readonly slice: Slice;
}

/** What lies below the node at `position`, after skipping some of its direct dependencies. */
export function fold(nodes: readonly OutlineNode[], position: number, skip: number): Excerpt {
  const branchAt = (at: number, depth: number): Branch => {
    const node = nodes[at];
    if (!node) throw new Error(`The outline has no node ${at}`);
    return { position: at, node, depth, children: [] };
  };
  const top = branchAt(position, 0);
  const branches = new Map([[position, top]]);
  const undrawnBelow = ({ node, depth }: Branch): Branch[] =>
    targetsOf(node).flatMap((to) => (branches.has(to) ? [] : branchAt(to, depth + 1)));

  let left = BUDGET;
  const grow = (parent: Branch, children: readonly Branch[]): void => {
    parent.children.push(...children);
    for (const child of children) branches.set(child.position, child);
    left -= costOf(children);
  };

  const direct = undrawnBelow(top);
  const start = skip < direct.length ? skip : 0;
  const rest = direct.slice(start);
  grow(top, costOf(rest) <= BUDGET ? rest : affordable(rest, FIRST_COLUMN_BUDGET));

  // A node shows all its dependencies or none. The loop also visits the branches that it adds.
  for (const branch of branches.values()) {
    if (branch === top || branch.depth === MAX_DEPTH) continue;
    const children = undrawnBelow(branch);
    if (costOf(children) <= left) grow(branch, children);
  }
  return { top, branches, slice: { start, end: start + top.children.length, total: direct.length } };
}

/** The distinct nodes that a node depends on. Two aliases may lead to the same one. */
export function targetsOf({ edges }: OutlineNode): number[] {
  return [...new Set(edges.map(({ to }) => to))];
}

function affordable(branches: readonly Branch[], budget: number): Branch[] {
  let spent = 0;
  return branches.filter((branch) => (spent += costOf([branch])) <= budget);
}

function costOf(branches: readonly Branch[]): number {
  const lengths = branches.map(({ node }) => node.name.length + node.version.length);
  return lengths.reduce((sum, length) => sum + Math.max(1, length / ORDINARY_NAME_LENGTH), 0);
}
