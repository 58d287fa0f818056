// Where the boxes and lines of a picture go. Each column is one step further from the top node.
import { Graph, layout } from "@dagrejs/dagre";
import type { Branch, Excerpt } from "./fold.js";
import { type Box, BOX_HEIGHT } from "./picture.js";

const COLUMN_GAP = 30;
/** The gap after the fullest column, where most lines run. */
const WIDE_GAP = 54;
const ROW_GAP = 6;
const MARGIN = 14;
/** Room for the lines within the last column. */
const RIGHT_MARGIN = 22;
/** How far from the middle of a box the lines outside the tree meet it. */
const OFF_CENTRE = 9;
const ARROW_LENGTH = 5;

export interface GraphLayout {
  readonly width: number;
  readonly height: number;
  /** By position in the outline, in reading order: each node comes before its dependencies. */
  readonly boxes: ReadonlyMap<number, Box>;
}

/** Lays out only the tree. With every edge, a graph like express's is twice as wide, and columns do not show depth. */
export function layOut({ top, branches }: Excerpt, widthOf: (branch: Branch) => number): GraphLayout {
  const widths: number[] = [];
  const lengths: number[] = [];
  for (const branch of branches.values()) {
    widths[branch.depth] = Math.max(widths[branch.depth] ?? 0, widthOf(branch));
    lengths[branch.depth] = (lengths[branch.depth] ?? 0) + 1;
  }
  const fullest = lengths.indexOf(Math.max(...lengths));

  const graph = new Graph();
  graph.setGraph({ rankdir: "LR", align: "UL", nodesep: ROW_GAP, edgesep: 0, ranksep: COLUMN_GAP });
  const ordered = inReadingOrder(top);
  // dagre stores keys in an object, which would sort bare numbers.
  const keyOf = ({ position }: Branch): string => `n${position}`;
  for (const branch of ordered) graph.setNode(keyOf(branch), { width: widths[branch.depth] ?? 0, height: BOX_HEIGHT });
  for (const parent of ordered)
    for (const child of sortedChildren(parent)) graph.setEdge(keyOf(parent), keyOf(child), {});
  // A tree has no crossings to look for.
  layout(graph, { disableOptimalOrderHeuristic: true });

  const boxes = new Map<number, Box>();
  for (const branch of ordered) {
    const { x, y, width, height } = graph.node(keyOf(branch));
    const left = MARGIN + (branch.depth > fullest ? WIDE_GAP - COLUMN_GAP : 0);
    boxes.set(branch.position, { x: Math.round(left + x - width / 2), y: Math.round(MARGIN + y - height / 2), width });
  }
  return {
    boxes,
    width: Math.max(...[...boxes.values()].map(({ x, width }) => x + width)) + RIGHT_MARGIN,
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

/** The SVG path of a tree edge, along a trunk that siblings share. Dashed edges have a trunk of their own. */
export function elbow(from: Box, to: Box, isSolid: boolean): string {
  const [x, y] = [from.x + from.width, from.y + BOX_HEIGHT / 2];
  const [end, drop] = [to.x - ARROW_LENGTH, to.y - from.y];
  if (drop === 0) return `M${x} ${y}H${end}`;
  const radius = Math.sign(drop) * Math.min(6, Math.floor(Math.abs(drop) / 2));
  return `M${x} ${y}H${to.x - (isSolid ? 20 : 28)}q6 0 6 ${radius}v${drop - 2 * radius}q0 ${radius} 6 ${radius}H${end}`;
}

/** The path of any other edge. It keeps to the gaps between columns and rows, so it never crosses a box. */
export function curve(from: Box, to: Box): string {
  const [startY, endY] = [from.y + BOX_HEIGHT / 2 - OFF_CENTRE, to.y + BOX_HEIGHT / 2 + OFF_CENTRE];
  const [fromRight, toRight] = [from.x + from.width, to.x + to.width];
  if (to.x === from.x) {
    const swing = fromRight + Math.round(Math.min(COLUMN_GAP - 2, 20 + Math.abs(endY - startY) / 24));
    return `M${fromRight} ${startY}C${swing} ${startY} ${swing} ${endY} ${toRight + ARROW_LENGTH} ${endY}`;
  }
  const direction = Math.sign(to.x - from.x);
  const start = direction > 0 ? fromRight : from.x;
  const end = (direction > 0 ? to.x : toRight) - direction * ARROW_LENGTH;
  if (Math.abs(end - start) <= WIDE_GAP) return `M${start} ${startY}${bend(start, startY, end, endY)}`;

  const laneY = to.y + BOX_HEIGHT + ROW_GAP / 2;
  const [laneStart, laneEnd] = [start + direction * COLUMN_GAP, end - direction * (COLUMN_GAP - ARROW_LENGTH)];
  return `M${start} ${startY}${bend(start, startY, laneStart, laneY)}H${laneEnd}${bend(laneEnd, laneY, end, endY)}`;
}

/** An S-shaped curve that is horizontal at both ends. */
function bend(fromX: number, fromY: number, toX: number, toY: number): string {
  const middle = Math.round((fromX + toX) / 2);
  return `C${middle} ${fromY} ${middle} ${toY} ${toX} ${toY}`;
}
