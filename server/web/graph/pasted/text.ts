// Reads the text that was pasted as a `package.json`.
import { createRequire } from "node:module";
import type * as Jsonc from "jsonc-parser";
import { RookeryError } from "../../../../bundle/errors.js";
import { isJsonObject, type JsonObject, MAX_JSON_DEPTH, nestsDeeper } from "../../../../bundle/json.js";
import { parseManifestJson } from "../../../../bundle/manifest.js";

export const MAX_MANIFEST_KB = 100;

/** What a web page, a chat or a word processor puts in the place of a space. */
const ODD_SPACE = /[\p{Zs}\u200b\u2028\u2029\ufeff]/gu;

export interface PastedJson {
  readonly json: JsonObject;
  /** The path of each key that its object has had already. */
  readonly repeated: readonly (readonly (string | number)[])[];
}

export function readPastedText(typed: string): PastedJson {
  const invalid = (message: string): RookeryError => new RookeryError("INVALID_MANIFEST", message);
  const text = typed.replace(/^\ufeff/, "").replace(ODD_SPACE, " ");
  if (text.trim() === "") throw invalid("Paste the text of a package.json first");
  checkSize(text);
  const json = parseManifestJson(Buffer.from(text));
  if (!isJsonObject(json)) throw invalid("package.json must be a JSON object");
  if (nestsDeeper(json, MAX_JSON_DEPTH)) throw invalid(`package.json nests more than ${MAX_JSON_DEPTH} deep`);
  return { json, repeated: repeatedKeysIn(text) };
}

export function checkSize(text: string): void {
  if (fitsTheForm(text)) return;
  throw new RookeryError("INVALID_MANIFEST", `package.json is larger than ${MAX_MANIFEST_KB} kB`, {
    hint: "Run rookery resolve in the project's folder instead.",
  });
}

export function fitsTheForm(text: string): boolean {
  return Buffer.byteLength(text) <= MAX_MANIFEST_KB * 1000;
}

function repeatedKeysIn(text: string): PastedJson["repeated"] {
  // It is slow to load, and a server may never need it.
  const jsonc = createRequire(import.meta.url)("jsonc-parser") as typeof Jsonc;
  const repeated: Jsonc.JSONPath[] = [];
  const open: Set<string>[] = [];
  jsonc.visit(text, {
    onObjectBegin: () => void open.push(new Set()),
    onObjectEnd: () => void open.pop(),
    onObjectProperty(key, _offset, _length, _line, _column, path) {
      if (open.at(-1)?.has(key)) repeated.push([...path(), key]);
      open.at(-1)?.add(key);
    },
  });
  return repeated;
}
