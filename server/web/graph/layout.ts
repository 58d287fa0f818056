// Where the boxes and lines of a picture go. Each column is one step further from the top node.
import { type EdgeLabel, Graph, type GraphLabel, layout, type NodeLabel } from "@dagrejs/dagre";
import type { Branch, Excerpt } from "./fold.js";
import { BOX_HEIGHT, type Box } from "./picture.js";

const COLUMN_GAP = 36;
/** The gap behind the first column, where most lines run. */
const WIDE_GAP = 72;
const ROW_GAP = 6;
const MARGIN = 16;
const ARROW_LENGTH = 5;

export interface Layout {
  readonly width: number;
  readonly height: number;
  /** By position in the outline, in the order in which they are read: each before what it brings in. */
  readonly boxes: ReadonlyMap<number, Box>;
}

/** Only the tree is laid out. With every edge, express would be twice as wide and its columns would mean nothing. */
export function layOut({ top, branches }: Excerpt, widthOf: (branch: Branch) => number): Layout {
  const widths: number[] = [];
  for (const branch of branches.values()) widths[branch.depth] = Math.max(widths[branch.depth] ?? 0, widthOf(branch));

  const graph = new Graph<GraphLabel, NodeLabel, EdgeLabel>();
  graph.setGraph({ rankdir: "LR", align: "UL", nodesep: ROW_GAP, edgesep: 0, ranksep: COLUMN_GAP });
  const ordered = inReadingOrder(top);
  // A bare number as a key would be put in numeric order.
  const keyOf = ({ position }: Branch): string => `n${position}`;
  for (const branch of ordered) graph.setNode(keyOf(branch), { width: widths[branch.depth] ?? 0, height: BOX_HEIGHT });
  for (const parent of ordered)
    for (const child of sortedChildren(parent)) graph.setEdge(keyOf(parent), keyOf(child), {});
  // A tree has no crossings to look for.
  layout(graph, { disableOptimalOrderHeuristic: true });

  const boxes = new Map(
    ordered.map((branch): [number, Box] => {
      const { x = 0, y = 0, width, height } = graph.node(keyOf(branch));
      const shift = branch.depth > 1 ? WIDE_GAP - COLUMN_GAP : 0;
      return [
        branch.position,
        { x: Math.round(MARGIN + shift + x - width / 2), y: Math.round(MARGIN + y - height / 2), width },
      ];
    }),
  );
  return {
    boxes,
    width: Math.max(...[...boxes.values()].map(({ x, width }) => x + width)) + COLUMN_GAP,
    height: Math.max(...[...boxes.values()].map(({ y }) => y)) + BOX_HEIGHT + MARGIN,
  };
}

function inReadingOrder(branch: Branch): Branch[] {
  return [branch, ...sortedChildren(branch).flatMap(inReadingOrder)];
}

/** The deepest first, so that the shape of the graph shows without scrolling. */
function sortedChildren({ children }: Branch): Branch[] {
  return children.toSorted((a, b) => reachOf(b) - reachOf(a));
}

function reachOf({ children, depth }: Branch): number {
  return Math.max(depth, ...children.map(reachOf));
}

/** The path of an edge of the tree: along a trunk that the siblings share. */
export function elbow(from: Box, to: Box): string {
  const [x, y] = [from.x + from.width, from.y + BOX_HEIGHT / 2];
  const [end, drop] = [to.x - ARROW_LENGTH, to.y - from.y];
  if (drop === 0) return `M${x} ${y}H${end}`;
  const radius = Math.sign(drop) * Math.min(6, Math.floor(Math.abs(drop) / 2));
  return `M${x} ${y}H${to.x - 26}q6 0 6 ${radius}v${drop - 2 * radius}q0 ${radius} 6 ${radius}H${end}`;
}

/** The path of any other edge. One that does not lead to the right swings round, and arrives from the right. */
export function curve(from: Box, to: Box): string {
  const [x, y] = [from.x + from.width, from.y + BOX_HEIGHT / 2];
  const endY = to.y + BOX_HEIGHT / 2;
  if (to.x > from.x) {
    const middle = Math.round((x + to.x) / 2);
    return `M${x} ${y}C${middle} ${y} ${middle - 8} ${endY} ${to.x - ARROW_LENGTH} ${endY}`;
  }
  const end = to.x + to.width + ARROW_LENGTH;
  if (to.x < from.x) return `M${from.x} ${y + 9}C${from.x - 30} ${y + 9} ${end + 30} ${endY + 9} ${end} ${endY + 9}`;
  const swing = Math.round(Math.min(COLUMN_GAP + 4, 22 + Math.abs(endY - y) / 16));
  return `M${x} ${y - 9}C${x + swing} ${y - 9} ${x + swing} ${endY + 9} ${end} ${endY + 9}`;
}
