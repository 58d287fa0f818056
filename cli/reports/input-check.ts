import type { InputCheckReport, UndeclaredUse } from "../../repository/build/input-check/report.js";
import { oneLine } from "../output.js";

const LIMITS =
  "Only Node programs are watched: not the shell, other programs, or native code such as esbuild's and Rolldown's.";

/** The findings of `build --check-inputs`, by task. */
export function linesOfInputCheck({ commands, undeclared, undeclaredOutputs, unwatched }: InputCheckReport): string[] {
  const byTask = new Map<string, string[]>();
  const add = (task: string, line: string): void => {
    if (!byTask.get(task)?.push(line)) byTask.set(task, [line]);
  };
  for (const use of undeclared) add(use.task, `${readOf(use)}: ${use.fix}`);
  for (const { task, name, fix } of undeclaredOutputs) add(task, `wrote ${name}, which is not restored: ${fix}`);
  for (const task of unwatched) add(task, "ran no Node program that could be watched");
  const found = undeclared.length === 0 ? "no undeclared input" : counted(undeclared.length, "undeclared input");
  return [
    ...[...byTask].flatMap(([task, lines]) => [oneLine(task), ...lines.map((line) => `  ${oneLine(line)}`)]),
    `Checked ${counted(commands, "command")}: ${found}`,
    LIMITS,
  ];
}

function readOf({ kind, name }: UndeclaredUse): string {
  return { file: `read ${name}`, folder: `listed ${name}`, variable: `read the variable ${name}` }[kind];
}

function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}
