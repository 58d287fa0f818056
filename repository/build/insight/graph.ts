// Draws the tasks of a dry run. An arrow leads to what is awaited, or if it is dashed to what is only started.
import { dotText } from "../../../resolver/explain/dot.js";
import type { BuildForecast, GraphFormat, TaskForecast } from "./forecast.js";

export interface TaskGraph {
  readonly boxes: readonly TaskBox[];
  /** Between places in `boxes`. */
  readonly arrows: readonly { readonly from: number; readonly to: number; readonly isDashed: boolean }[];
}

export interface TaskBox {
  readonly label: string;
  /** Says in words what the colour does. */
  readonly note: string;
  readonly colour: string;
}

export const GRAPH_FORMATS: readonly GraphFormat[] = ["dot", "mermaid", "svg", "html"];

const COLOURS: Readonly<Record<TaskForecast["outcome"], string>> = {
  "would-run": "#ffd8a8",
  "may-run": "#fff3bf",
  "would-restore": "#d0ebff",
  "up-to-date": "#ffffff",
};
const TARGET_COLOUR = "#e9ecef";

export async function drawGraph(forecast: BuildForecast, format: GraphFormat): Promise<string> {
  const graph = graphOf(forecast);
  if (format === "dot") return asDot(graph);
  if (format === "mermaid") return asMermaid(graph);
  const svg = (await import("./graph-svg.js")).asSvg(graph);
  return format === "svg" ? svg : `<!doctype html>\n<meta charset="utf-8">\n<title>Tasks of the build</title>\n${svg}`;
}

/** The order does not depend on timing, so an unchanged build gives the same text. */
function graphOf({ targets, tasks: given }: BuildForecast): TaskGraph {
  const tasks = given.toSorted((a, b) => (a.fullLabel < b.fullLabel ? -1 : 1));
  const places = new Map(tasks.map(({ id }, at) => [id, targets.length + at]));
  const arrowsFrom = (from: number, ids: readonly string[], isDashed: boolean): TaskGraph["arrows"] =>
    ids
      .flatMap((id) => places.get(id) ?? [])
      .sort((a, b) => a - b)
      .map((to) => ({ from, to, isDashed }));
  const needs = new Map(tasks.map(({ id, starts, awaits }) => [id, [...starts, ...awaits]]));
  const ofTargets = targets.flatMap(({ starts }, from) => {
    // A workspace's target starts every task, and an arrow to each would hide their order.
    const needed = new Set(starts.flatMap((id) => needs.get(id) ?? []));
    return arrowsFrom(
      from,
      starts.filter((id) => !needed.has(id)),
      false,
    );
  });
  const ofTasks = tasks.flatMap(({ starts, awaits }, at) => {
    const awaited = new Set(awaits);
    const from = targets.length + at;
    return [
      ...arrowsFrom(from, awaits, false),
      ...arrowsFrom(
        from,
        starts.filter((id) => !awaited.has(id)),
        true,
      ),
    ];
  });
  const boxes = [
    ...targets.map(({ name }) => ({ label: name, note: "target", colour: TARGET_COLOUR })),
    ...tasks.map(({ fullLabel, outcome }) => ({
      label: fullLabel,
      note: outcome.replaceAll("-", " "),
      colour: COLOURS[outcome],
    })),
  ];
  return { boxes, arrows: [...ofTargets, ...ofTasks] };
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
