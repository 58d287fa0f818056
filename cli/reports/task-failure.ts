// Words what a task or a target threw, which may be anything.
import { sep } from "node:path";
import { pathToFileURL } from "node:url";
import { messageOf, quoteLines, RookeryError } from "../../bundle/errors.js";
import { entryPointPath } from "../../concurrency/entry-point.js";
import { framesOf } from "../failure.js";
import { oneLine, printNote } from "../output.js";

export function printFailure(label: string, error: unknown): void {
  const { code, hint } = describeError(error);
  printNote(linesOfFailure(`error ${code}: ${label}`, error));
  for (const frame of usersFramesOf(error)) printNote(frame);
  for (const line of hint?.split("\n") ?? []) printNote(`hint: ${line}`);
}

/** A task's own error may hold a tool's output, which stays readable as quoted lines. */
export function linesOfFailure(subject: string, error: unknown): string[] {
  const [first = "", ...rest] = messageOf(error).trimEnd().split(/\r?\n/);
  const further = error instanceof RookeryError ? rest : quoteLines(rest.join("\n")).map((line) => `  ${line}`);
  return [`${oneLine(subject)} failed: ${first}`, ...further];
}

/** The stack frames of the user's code. If our own error has none, those of its cause are shown. */
function usersFramesOf(error: unknown): string[] {
  if (!(error instanceof Error)) return [];
  const ours = entryPointPath(".") + sep;
  const hidden = [ours, pathToFileURL(ours).href, "node:", "(<anonymous>)", "(index "];
  const frames = framesOf(error).filter((line) => !hidden.some((place) => line.includes(place)));
  return frames.length === 0 && error instanceof RookeryError ? usersFramesOf(error.cause) : frames;
}

export function describeError(error: unknown): { code: string; message: string; hint: string | undefined } {
  const { code = "BUILD_FAILED", hint } = error instanceof RookeryError ? error : {};
  return { code, message: messageOf(error), hint };
}
