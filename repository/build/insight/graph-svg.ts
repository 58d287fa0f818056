import { Graph, layout } from "@dagrejs/dagre";
import { RookeryError } from "../../../bundle/errors.js";
import type { TaskBox, TaskGraph } from "./graph-model.js";

/** Of boxes and arrows together. The time that a layout takes grows faster than they do. */
const MAX_PARTS = 2000;
const BOX_HEIGHT = 38;
const MARGIN = 12;
const PADDING = 20;
/** A monospaced font's letters are 0.6 of its size wide. */
const LETTER_WIDTH = 13 * 0.6;

export function asSvg({ boxes, arrows }: TaskGraph): string {
  if (boxes.length + arrows.length > MAX_PARTS) {
    const message = `The graph has ${boxes.length} boxes and ${arrows.length} arrows, and at most ${MAX_PARTS} are laid out`;
    throw new RookeryError("INVALID_CONFIGURATION", message, {
      hint: "Write it to a .dot file for Graphviz, or draw fewer tasks.",
    });
  }
  const graph = new Graph();
  graph.setGraph({ rankdir: "LR", nodesep: 12, edgesep: 6, ranksep: 48, marginx: MARGIN, marginy: MARGIN });
  // dagre stores keys in an object, which would sort bare numbers.
  for (const [at, box] of boxes.entries()) graph.setNode(`n${at}`, { width: widthOf(box), height: BOX_HEIGHT });
  for (const { from, to } of arrows) graph.setEdge(`n${from}`, `n${to}`, {});
  layout(graph);

  const lines = arrows.map(({ from, to, isDashed }) => {
    const [start, end] = [graph.node(`n${from}`), graph.node(`n${to}`)];
    // dagre aims at the middle of a box, and so would cross its neighbours.
    const way = [
      { x: start.x + start.width / 2, y: start.y },
      ...graph.edge(`n${from}`, `n${to}`).points.slice(1, -1),
      { x: end.x - end.width / 2, y: end.y },
    ];
    const points = way.map(({ x, y }) => `${Math.round(x)},${Math.round(y)}`);
    return `<polyline points="${points.join(" ")}"${isDashed ? ' stroke-dasharray="4 3"' : ""}/>`;
  });
  const drawn = boxes.map(({ label, note, colour }, at) => {
    const { x, y, width } = graph.node(`n${at}`);
    return [
      `<g transform="translate(${Math.round(x)} ${Math.round(y)})">`,
      `<rect x="${-width / 2}" y="${-BOX_HEIGHT / 2}" width="${width}" height="${BOX_HEIGHT}" rx="4" fill="${colour}" stroke="#495057"/>`,
      `<text y="-2">${xmlText(label)}</text><text y="12" font-size="10" fill="#495057">${note}</text></g>`,
    ].join("");
  });
  const { width, height } = graph.graph();
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${Math.ceil(width)}" height="${Math.ceil(height)}" font-family="monospace" font-size="13" text-anchor="middle">`,
    '<marker id="tip" viewBox="0 0 8 8" refX="8" refY="4" markerWidth="7" markerHeight="7" orient="auto"><path d="M0 0L8 4L0 8z" fill="#868e96"/></marker>',
    '<rect width="100%" height="100%" fill="#fff"/>',
    '<g fill="none" stroke="#868e96" marker-end="url(#tip)">',
    ...lines,
    "</g>",
    ...drawn,
    "</svg>",
  ].join("\n");
}

function widthOf({ label, note }: TaskBox): number {
  return Math.ceil(Math.max(label.length, note.length) * LETTER_WIDTH) + PADDING;
}

function xmlText(text: string): string {
  return text.replace(/[\p{Cc}\p{Cs}]/gu, " ").replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);
}
