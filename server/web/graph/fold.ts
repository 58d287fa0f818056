// Chooses what one picture shows of a graph: a tree of shortest paths, grown breadth first until a budget is spent.
import type { OutlineNode } from "../../resolving/outline.js";

/** In nodes with names of ordinary length. It keeps a picture readable, and its page small. */
const BUDGET = 80;
/** What the first column may take of it, so that some is left to show what lies behind. */
const FIRST_COLUMN_BUDGET = 50;
const ORDINARY_NAME_LENGTH = 32;
const DEEPEST = 8;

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

  // A node opens whole or not at all. The map grows while it is walked.
  for (const branch of branches.values()) {
    if (branch === top || branch.depth === DEEPEST) continue;
    const children = undrawnBelow(branch);
    if (costOf(children) <= left) grow(branch, children);
  }
  return { top, branches, slice: { start, end: start + top.children.length, total: direct.length } };
}

/** Two aliases may lead to one node. */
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
