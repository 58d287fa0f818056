import { readFileSync } from "node:fs";
import { asFileFailure, codeOf, RookeryError } from "../../../bundle/errors.js";
import { decodeText, parseJson } from "../../../bundle/json.js";

const MARKER = /^([<|=>])\1{6,}(?: |$)/;

/** The text with plain line ends, however it was saved. Undefined if there is no such file. */
export function readText(path: string): string | undefined {
  try {
    return decodeText(readFileSync(path)).replace(/\r\n?/g, "\n");
  } catch (cause) {
    if (codeOf(cause) === "ENOENT") return undefined;
    throw asFileFailure(cause, `read ${path}`);
  }
}

/** The JSON in a file: none if it is missing, and both sides' if it has git's conflict markers. */
export function readSides(path: string, hint: string): unknown[] {
  const text = readText(path);
  if (text === undefined) return [];
  try {
    // Merging by lines can leave a comma before a closing brace.
    return sidesOf(text).map((side) => parseJson(side, { path, code: "INVALID_LOCK", lenient: true }));
  } catch (cause) {
    throw cause instanceof RookeryError ? new RookeryError(cause.code, cause.message, { hint, cause }) : cause;
  }
}

/** A line of the other side, or of diff3's base, is left blank, so that an error names the line of the file. */
export function sidesOf(text: string): string[] {
  if (!/^<{7}/m.test(text)) return [text];
  return ["<", "="].map((side) => {
    let [section, width] = [">", 0];
    const keep = (line: string): string => {
      const marker = MARKER.exec(line)?.[0].trimEnd();
      if (marker && section === ">") width = marker.length;
      // A base that had conflicts of its own holds longer markers.
      if (marker?.length === width) section = marker.charAt(0);
      return !marker && (section === ">" || section === side) ? line : "";
    };
    return text.split("\n").map(keep).join("\n");
  });
}
