import { type ParsedUrlQueryInput, stringify } from "node:querystring";
import type { Request } from "express";
import { RookeryError } from "../../bundle/errors.js";

/** The bytes of a body that a program's middleware has read, made again from what it left in `body`. */
export function restoredBody(request: Request): Buffer {
  const body: unknown = request.readableEnded ? request.body : undefined;
  if (Buffer.isBuffer(body)) return body;
  if (body !== undefined && request.is(["json", "+json"])) return Buffer.from(jsonOf(body));
  if (typeof body === "string") return Buffer.from(body);
  if (body !== undefined && request.is("urlencoded")) return Buffer.from(stringify(body as ParsedUrlQueryInput));
  throw new RookeryError("INVALID_REQUEST", "The app that mounts this server has used up the request's body", {
    hint: "Its program must mount the server before any middleware that reads bodies.",
  });
}

function jsonOf(body: unknown): string {
  // `express.text()` leaves JSON as it came. A JSON parser gives a string only for the version that a tag is set to.
  if (typeof body === "string" && /^\s*["{[]/.test(body)) return body;
  try {
    return JSON.stringify(body);
  } catch (cause) {
    throw new RookeryError("INVALID_REQUEST", "The request's JSON is nested too deeply", { cause });
  }
}
