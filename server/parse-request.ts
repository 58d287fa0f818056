import type { ZodType } from "zod";
import { quote, RookeryError } from "../bundle/errors.js";

/** Checks a request's body or query, and names the first field that is wrong. */
export function parseRequest<Shape>(schema: ZodType<Shape>, input: unknown): Shape {
  const { data, error } = schema.safeParse(input);
  if (!error) return data;
  const [issue] = error.issues;
  const place = issue?.path.length ? ` at ${quote(issue.path.join("."))}` : "";
  throw invalidRequest(`The request is malformed${place}: ${issue?.message ?? ""}`);
}

export function invalidRequest(message: string): RookeryError {
  return new RookeryError("INVALID_REQUEST", message);
}
