import { createRequire } from "node:module";
import type * as Jsonc from "jsonc-parser";
import { type ErrorCode, messageOf, RookeryError } from "./errors.js";

export type JsonObject = Readonly<Record<string, unknown>>;

export function isJsonObject(value: unknown): value is JsonObject {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** For outside data in which a missing object and a value of another type both count as having no fields. */
export function objectOrEmpty(value: unknown): JsonObject {
  return isJsonObject(value) ? value : {};
}

/** Whether it is an object as a literal or JSON gives it, also in another realm, and no instance of a class. */
export function isPlainObject(value: unknown): value is JsonObject {
  if (!isJsonObject(value)) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

/** An own property of the object, so that a key such as `constructor` finds nothing inherited. */
export function ownField<Value>(object: Readonly<Record<string, Value>>, key: string): Value | undefined {
  return Object.hasOwn(object, key) ? object[key] : undefined;
}

/** Decodes a file as editors save it: UTF-8 or UTF-16, with or without a byte-order mark, which is dropped. */
export function decodeText(bytes: Uint8Array): string {
  return new TextDecoder(encodingOf(bytes)).decode(bytes);
}

/** Converts to UTF-8 with no byte-order mark, which every tool reads. Returns `bytes` itself if nothing changes. */
export function toPlainUtf8(bytes: Uint8Array): Uint8Array {
  const marked = bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf;
  return marked || encodingOf(bytes) !== "utf-8" ? Buffer.from(decodeText(bytes)) : bytes;
}

export function encodingOf([first, second]: Uint8Array): "utf-8" | "utf-16le" | "utf-16be" {
  // Without a byte-order mark, UTF-16 shows by a zero byte in the first character, which is ASCII in our formats.
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return "utf-16be";
  return "utf-8";
}

export interface JsonFile {
  /** What to call the file in an error. */
  readonly path: string;
  readonly code: ErrorCode;
  /** Whether comments and trailing commas are allowed. */
  readonly lenient?: boolean;
}

/** Parses JSON. A syntax error names the file, line and column. */
export function parseJson(text: string, { path, code, lenient = false }: JsonFile): unknown {
  try {
    return JSON.parse(text);
  } catch (cause) {
    // V8 reports no position for some errors. jsonc-parser does, but it is slow to load, so only a failure loads it.
    const jsonc = createRequire(import.meta.url)("jsonc-parser") as typeof Jsonc;
    const errors: Jsonc.ParseError[] = [];
    try {
      const options = { disallowComments: !lenient, allowTrailingComma: lenient };
      const onError = (error: Jsonc.ParseErrorCode, offset: number, length: number): never => {
        errors.push({ error, offset, length });
        // The parser would go on, and a large file may have millions of errors.
        throw cause;
      };
      jsonc.visit(text, { onError }, options);
      if (lenient) return jsonc.parse(text, [], options);
    } catch {
      // jsonc-parser also recurses, so deeply nested text overflows the stack. V8's message is used then.
    }
    const [first] = errors;
    if (!first) throw new RookeryError(code, `${path} is not valid JSON: ${messageOf(cause)}`, { cause });
    const reason = jsonc.printParseErrorCode(first.error).replace(/(?<=.)[A-Z]/g, " $&");
    const place = `${path}:${positionOf(text, first.offset)}`;
    throw new RookeryError(code, `${place}: not valid JSON (${reason.toLowerCase()})`, { cause });
  }
}

function positionOf(text: string, offset: number): string {
  const lines = text.slice(0, offset).split(/\r\n|\r|\n/);
  return `${lines.length}:${(lines.at(-1)?.length ?? 0) + 1}`;
}

/** The deepest nesting that we accept in JSON. `JSON.stringify` and the like recurse, and would overflow the stack. */
export const MAX_JSON_DEPTH = 64;

/** Whether objects and arrays are nested more than `depth` levels deep. */
export function nestsDeeper(value: unknown, depth: number): boolean {
  if (typeof value !== "object" || value === null) return false;
  return depth === 0 || Object.values(value).some((inner) => nestsDeeper(inner, depth - 1));
}
