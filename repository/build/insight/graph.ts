// Writes the graph of a dry run in each format.
import { dotText } from "../../../resolver/explain/dot.js";
import type { BuildForecast, GraphFormat } from "./forecast.js";
import { graphOf, type TaskGraph } from "./graph-model.js";

export const GRAPH_FORMATS: readonly GraphFormat[] = ["dot", "mermaid", "svg", "html"];

export async function drawGraph(forecast: BuildForecast, format: GraphFormat): Promise<string> {
  const graph = graphOf(forecast);
  if (format === "dot") return asDot(graph);
  if (format === "mermaid") return asMermaid(graph);
  const svg = (await import("./graph-svg.js")).asSvg(graph);
  return format === "svg" ? svg : `<!doctype html>\n<meta charset="utf-8">\n<title>Tasks of the build</title>\n${svg}`;
}

function asDot({ boxes, arrows }: TaskGraph): string {
  const lines = [
    "rankdir=LR",
    "node [shape=box, style=filled]",
    ...boxes.map(
      ({ label, note, colour }, at) =>
        `n${at} [label=${dotText(label)}, tooltip="${note}", fillcolor="${colour}"${note === "target" ? ", shape=ellipse" : ""}]`,
    ),
    ...arrows.map(({ from, to, isDashed }) => `n${from} -> n${to}${isDashed ? " [style=dashed]" : ""}`),
  ];
  return ["digraph build {", ...lines.map((line) => `  ${line};`), "}"].join("\n");
}

function asMermaid({ boxes, arrows }: TaskGraph): string {
  const text = (label: string): string =>
    label.replace(/[\p{Cc}"#&<>`]/gu, (character) => `#${character.charCodeAt(0)};`);
  const lines = [
    ...boxes.flatMap(({ label, colour }, at) => [`n${at}["${text(label)}"]`, `style n${at} fill:${colour},color:#000`]),
    ...arrows.map(({ from, to, isDashed }) => `n${from} ${isDashed ? "-.->" : "-->"} n${to}`),
  ];
  return ["flowchart LR", ...lines.map((line) => `  ${line}`)].join("\n");
}
