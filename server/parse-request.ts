import type { ZodType } from "zod";
import { quote, RookeryError } from "../bundle/errors.js";
import { decodeText, nestsDeeper } from "../bundle/json.js";

/** Leaves room for a manifest inside a document. Whatever copies or prints a deeper value could overflow the stack. */
export const MAX_BODY_DEPTH = 256;

export function parseJsonRequest<Shape>(schema: ZodType<Shape>, body: Uint8Array, maxDepth = MAX_BODY_DEPTH): Shape {
  let json: unknown;
  try {
    json = JSON.parse(decodeText(body));
  } catch {
    // The parser's message quotes the body, which may hold a password.
    throw invalidRequest("The request's body is not JSON");
  }
  if (nestsDeeper(json, maxDepth)) throw nestedTooDeep(maxDepth);
  return parseRequest(schema, json);
}

/** Checks a request's body or query, and names the first field that is wrong. */
export function parseRequest<Shape>(schema: ZodType<Shape>, input: unknown): Shape {
  const { data, error } = schema.safeParse(input);
  if (!error) return data;
  const [issue] = error.issues;
  const place = issue?.path.length ? ` at ${quote(issue.path.join("."))}` : "";
  throw invalidRequest(`The request is malformed${place}: ${issue?.message ?? ""}`);
}

export function nestedTooDeep(maxDepth: number): RookeryError {
  return invalidRequest(`The request's JSON is nested more than ${maxDepth} deep`);
}

export function invalidRequest(message: string): RookeryError {
  return new RookeryError("INVALID_REQUEST", message);
}
