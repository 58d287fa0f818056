// Prepares the parameters of a task: fills in the results of futures, and validates them.
import type { StandardSchemaV1 } from "@standard-schema/spec";
import { RookeryError } from "../../../bundle/errors.js";
import { isJsonObject } from "../../../bundle/json.js";
import type { Task } from "../task.js";
import { decode, encode, type EncodedValue, formatKeyPath, type FutureReference } from "./plain-data.js";

/** A fresh copy of a value, with the results of its futures. */
export async function resolveFutures(
  value: EncodedValue,
  resultOf: (future: FutureReference) => Promise<unknown>,
  refuse: (what: string) => Error,
): Promise<unknown> {
  const futures: FutureReference[] = [];
  const copy = decode(value, (future) => futures.push(future));
  if (futures.length === 0) return copy;
  const distinct = new Map(futures.map((future) => [JSON.stringify(future), future]));
  const pairs = [...distinct].map(async ([key, future]) => [key, await resultOf(future)] as const);
  const results = new Map(await Promise.all(pairs));
  const filled = decode(value, (future) => results.get(JSON.stringify(future)));
  // Each place of a repeated future gets a copy of its own, unless that makes the whole too large.
  return distinct.size === futures.length ? filled : decode(encode(filled, { refuse }));
}

/** Validates the parameters against the task's schema, and returns the schema's output. */
export async function checkParameters({ parameters: schema }: Task, label: string, given: unknown): Promise<unknown> {
  if (schema === undefined) return given;
  if (!("~standard" in Object(schema))) {
    throw new RookeryError("INVALID_TASK", `The "parameters" of ${label} are not a Standard Schema`, {
      hint: "Use a schema of Zod, Valibot or ArkType, or leave the field out.",
    });
  }
  let checked = await schema["~standard"].validate(given);
  // Omitted parameters count as an empty object if the schema refuses undefined.
  if (checked.issues && given === undefined) checked = await schema["~standard"].validate({});
  if (!checked.issues) return checked.value;
  const issues = checked.issues.map(describeIssue).join("; ");
  throw new RookeryError("INVALID_PARAMETERS", `The parameters of ${label} are not valid: ${issues}`);
}

function describeIssue({ path = [], message }: StandardSchemaV1.Issue): string {
  const keys = Array.from(path, (segment) => (typeof segment === "object" ? segment.key : segment));
  return keys.length > 0 ? `${formatKeyPath(keys)}: ${message}` : message;
}

/** The warning for parameters that are given to a task that takes none. */
export function unusedParametersWarning(task: Task, label: string, given: unknown): string | undefined {
  const names = isJsonObject(given) && given.constructor === Object ? Object.keys(given) : undefined;
  if (task.parameters !== undefined || given === undefined || names?.length === 0) return undefined;
  if (declaresParameters(task)) return undefined;
  return `${label} takes no parameters, but was given ${names?.join(", ") ?? "some"}`;
}

/** Reads the source, as `run.length` misses a parameter with a default and counts the `_` of `run(_, context)`. */
function declaresParameters(task: Task): boolean {
  const source = Function.prototype.toString.call(Reflect.get(task, "run"));
  if (source.includes("[native code]")) return task.run.length > 0;
  const [, first = ""] = /^(?:async\b)?\s*(?:function\b)?\s*(?:[\w$]*\s*\()?\s*(\{\s*\}|[\w$]+|\S)/.exec(source) ?? [];
  if (first === ")" || /^\{\s*\}$/.test(first)) return false;
  // A name that occurs only once in the source is an unused placeholder.
  return !/^\w+$/.test(first) || source.split(/\W+/).filter((word) => word === first).length > 1;
}
