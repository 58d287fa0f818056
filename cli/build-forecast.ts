// Prints a dry run, and writes its graph.
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { asFileFailure } from "../bundle/errors.js";
import type { BuildForecast, TaskForecast } from "../repository/index.js";
import { oneLine } from "./output.js";

export function linesOfForecast({ target, tasks, removed, unknown }: BuildForecast, explain: boolean): string[] {
  const count = (outcome: TaskForecast["outcome"]): number => tasks.filter((task) => task.outcome === outcome).length;
  const counts = [
    `${count("would-run")} would run`,
    ...(count("may-run") > 0 ? [`${count("may-run")} may run`] : []),
    ...(count("would-restore") > 0 ? [`${count("would-restore")} would be restored`] : []),
    `${count("up-to-date")} up to date`,
  ];
  return [
    ...tasks.filter(({ outcome }) => explain || outcome !== "up-to-date").map(lineOf),
    ...removed.map((path) => `would remove ${path}: no task makes it any more`),
    ...unknown.map((sentence) => `note: ${sentence}`),
    `Dry run of ${target}: ${counts.join(", ")}`,
  ].map(oneLine);
}

function lineOf({ outcome, fullLabel, reason, restored }: TaskForecast): string {
  const source = restored ? ` from the ${restored === "local" ? "local" : "server's"} cache` : "";
  return `${outcome.replaceAll("-", " ")} ${fullLabel}${source}: ${reason}`;
}

export function writeGraph(path: string, text: string): void {
  try {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, `${text}\n`);
  } catch (error) {
    throw asFileFailure(error, `write the graph to ${path}`);
  }
}
