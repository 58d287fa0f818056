// Reads what the administration's forms send.
import type { z } from "zod";
import { invalidRequest } from "../../parse-request.js";
import { parameterOf } from "../query.js";

/** These fields, each undefined if it is blank. */
export function textsOf<Name extends string>(form: URLSearchParams, ...names: Name[]): Partial<Record<Name, string>> {
  return Object.fromEntries(names.map((name) => [name, parameterOf(form, name)])) as Partial<Record<Name, string>>;
}

export function requiredText(form: URLSearchParams, name: string): string {
  const text = parameterOf(form, name);
  if (text === undefined) throw invalidRequest(`${labelOf(name)}: must not be empty`);
  return text;
}

/** A list, by default with commas or spaces between. Undefined if the field is blank. */
export function listOf(form: URLSearchParams, name: string, separator = /[\s,]/): string[] | undefined {
  return parameterOf(form, name)
    ?.split(separator)
    .map((item) => item.trim())
    .filter(Boolean);
}

/** As `parseRequest`, but the error names the field as its form does. */
export function parseFields<Shape>(schema: z.ZodType<Shape>, input: unknown): Shape {
  const { data, error } = schema.safeParse(input, { error: plainProblem });
  if (!error) return data;
  const [issue] = error.issues;
  throw invalidRequest(`${labelOf(String(issue?.path[0]))}: ${issue?.message ?? ""}`);
}

/** Any other field is labelled with its name. */
const LABELS = new Map([
  ["url", "URL"],
  ["spec", "Bundle or spec"],
  ["expiresInSeconds", "Expires in, as seconds"],
]);

function labelOf(name: string): string {
  return LABELS.get(name) ?? name.replace(/^./, (first) => first.toUpperCase());
}

function plainProblem(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.input === undefined) return "must not be empty";
  if (issue.code === "invalid_type") return "must be a whole number";
  if (issue.code === "invalid_value") return `must be one of ${issue.values.join(", ")}`;
  if (issue.code === "too_small") return issue.origin === "array" ? "choose at least one" : "is too small";
  if (issue.code !== "too_big") return undefined;
  return `must be at most ${issue.maximum}${issue.origin === "string" ? " characters" : ""}`;
}
