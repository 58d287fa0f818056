// The boxes and arrows of a dry run. An arrow leads to what is awaited, or if it is dashed to what is only started.
import type { BuildForecast, TaskForecast } from "./forecast.js";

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

const COLOURS: Readonly<Record<TaskForecast["outcome"], string>> = {
  "would-run": "#ffd8a8",
  "may-run": "#fff3bf",
  "would-restore": "#d0ebff",
  "up-to-date": "#ffffff",
};
const TARGET_COLOUR = "#e9ecef";

/** The order does not depend on timing, so an unchanged build gives the same text. */
export function graphOf({ targets, tasks: given }: BuildForecast): TaskGraph {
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
