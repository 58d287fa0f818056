import type { StandardSchemaV1 } from "@standard-schema/spec";
import { RookeryError } from "../../../bundle/errors.js";
import { isJsonObject } from "../../../bundle/json.js";
import type { Task } from "../task.js";
import { decode, type Encoded, type FutureReference, spell } from "./plain-data.js";

/** A fresh copy of the parameters, with the results of their futures. */
export async function resolveParameters(
  parameters: Encoded,
  resultOf: (future: FutureReference) => Promise<unknown>,
): Promise<unknown> {
  const futures: FutureReference[] = [];
  const copy = decode(parameters, (future) => futures.push(future));
  if (futures.length === 0) return copy;
  const results = (await Promise.all(futures.map(resultOf))).values();
  return decode(parameters, () => results.next().value);
}

/** What the task is to be given. */
export async function checkParameters({ parameters: schema }: Task, label: string, given: unknown): Promise<unknown> {
  if (schema === undefined) return given;
  if (!("~standard" in Object(schema))) {
    throw new RookeryError("INVALID_TASK", `The "parameters" of ${label} are not a Standard Schema`, {
      hint: "Use a schema of Zod, Valibot or ArkType, or leave the field out.",
    });
  }
  let checked = await schema["~standard"].validate(given);
  // To give none is to give an empty object, where the schema wants one.
  if (checked.issues && given === undefined) checked = await schema["~standard"].validate({});
  if (!checked.issues) return checked.value;
  const issues = checked.issues.map(describeIssue).join("; ");
  throw new RookeryError("INVALID_PARAMETERS", `The parameters of ${label} are not valid: ${issues}`);
}

function describeIssue({ path = [], message }: StandardSchemaV1.Issue): string {
  const keys = Array.from(path, (segment) => (typeof segment === "object" ? segment.key : segment));
  return keys.length > 0 ? `${spell(keys)}: ${message}` : message;
}

/** The warning for parameters that are given to a task that takes none. */
export function needlessParameters(task: Task, label: string, given: unknown): string | undefined {
  const names = isJsonObject(given) && given.constructor === Object ? Object.keys(given) : undefined;
  if (task.parameters !== undefined || given === undefined || names?.length === 0) return undefined;
  if (declaresParameters(task)) return undefined;
  return `${label} takes no parameters, but was given ${names?.join(", ") ?? "some"}`;
}

/** `length` misses a parameter with a default, and counts a placeholder that only stands before the context. */
function declaresParameters(task: Task): boolean {
  const source = Function.prototype.toString.call(Reflect.get(task, "run"));
  if (source.includes("[native code]")) return task.run.length > 0;
  const [, first = ""] = /^(?:async\b)?\s*(?:function\b)?\s*(?:[\w$]*\s*\()?\s*(\{\s*\}|[\w$]+|\S)/.exec(source) ?? [];
  if (first === ")" || /^\{\s*\}$/.test(first)) return false;
  // A placeholder is a name that comes up only once.
  return !/^\w+$/.test(first) || source.split(/\W+/).filter((word) => word === first).length > 1;
}
