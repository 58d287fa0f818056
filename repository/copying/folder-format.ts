// The files of a folder that carries bundles, as docs/copying.md describes them. They come from another machine, so all
// in them is checked. None holds a path: each file's name follows from the name or version that it is about.
import { createHash } from "node:crypto";
import { lstatSync } from "node:fs";
import { basename } from "node:path";
import { asFileFailure, RookeryError } from "../../bundle/errors.js";
import { Field } from "../../bundle/field.js";
import { isPackageName } from "../../bundle/identifier.js";
import { Integrity } from "../../bundle/integrity.js";
import { decodeText, MAX_JSON_DEPTH, nestsDeeper, parseJson } from "../../bundle/json.js";
import { isVersion } from "../../bundle/versions/version.js";
import { MiB, readWholeFile } from "../../bundle/whole-file.js";
import { type Arrival, type Audience, AUDIENCES, type HeldVersion } from "./place.js";

export const FOLDER_FORMAT = 1;
export const FORMAT_FILE = "rookery-copy.json";
export const BUNDLES_FOLDER = "bundles";
export const NAME_FILE = "bundle.json";
export const KEY = /^\w[\w-]*-[0-9a-f]{16}$/;

const code = "INVALID_COPY";
const MAX_RECORD_BYTES = 8 * MiB;

export interface NameRecord {
  readonly name: string;
  readonly access: Audience;
  readonly tags: ReadonlyMap<string, string>;
}

export interface CarriedVersion extends HeldVersion {
  readonly bytes: number;
}

/** A file name for any name or version that people can read, and that is safe where case does not count. */
export function keyOf(text: string): string {
  const readable = text.toLowerCase().replace(/^@/, "").replace(/\W/g, "_").slice(0, 48);
  return `${readable}-${createHash("sha256").update(text).digest("hex").slice(0, 16)}`;
}

/** Undefined if it is absent. A link could lead out of the folder, and a pipe would never end. */
export function sizeOfPlain(kind: "file" | "folder", path: string): number | undefined {
  const stats = lstatSync(path, { throwIfNoEntry: false });
  if (!stats || (kind === "file" ? stats.isFile() : stats.isDirectory())) return stats?.size;
  throw new RookeryError(code, `${path} is not a plain ${kind}`);
}

export function missingFile(path: string): RookeryError {
  return new RookeryError(code, `${path} is missing`, { hint: "Copy into the folder again, and carry all of it." });
}

export function readRecord(path: string): Field {
  try {
    if (sizeOfPlain("file", path) === undefined) throw missingFile(path);
    const text = decodeText(readWholeFile(path, { bytes: MAX_RECORD_BYTES, code }));
    const record = new Field(parseJson(text, { path, code }), "", { path, code });
    if (nestsDeeper(record.value, MAX_JSON_DEPTH)) throw record.mustBe(`nested at most ${MAX_JSON_DEPTH} deep`);
    return record;
  } catch (cause) {
    throw asFileFailure(cause, `read ${path}`);
  }
}

export function checkFormat(path: string): void {
  const format = readRecord(path).require("format");
  if (format.value === FOLDER_FORMAT) return;
  if (typeof format.value !== "number" || format.value < FOLDER_FORMAT) throw format.mustBe(String(FOLDER_FORMAT));
  throw new RookeryError(
    "NEWER_FORMAT",
    `${path} has format ${format.value}, and this Rookery reads ${FOLDER_FORMAT}`,
    {
      hint: "Upgrade Rookery.",
    },
  );
}

/** `key` is the name of its folder. */
export function readNameRecord(path: string, key: string): NameRecord {
  const record = readRecord(path);
  const name = textOf(record.require("name"), "its folder's", (text) => isPackageName(text) && keyOf(text) === key);
  const written = record.require("access");
  const access = AUDIENCES.find((audience) => audience === written.value);
  if (!access) throw written.mustBe(`one of ${AUDIENCES.join(", ")}`);
  const tags = record.require("tags").entries();
  return { name, access, tags: new Map(tags.map(([tag, version]) => [tag, textOf(version, "a version", isVersion)])) };
}

export function readVersionRecord(path: string, name: string): CarriedVersion {
  const record = readRecord(path);
  textOf(record.require("name"), name, (text) => text === name);
  const isItsOwn = (text: string): boolean => isVersion(text) && `${keyOf(text)}.json` === basename(path);
  const isSha512 = (text: string): boolean => text.startsWith("sha512-") && String(Integrity.tryParse(text)) === text;
  const shasum = textOf(record.require("shasum"), "a SHA-1 in hex", (text) => /^[0-9a-f]{40}$/.test(text));
  const [bytes, time] = [record.require("bytes"), record.get("publishedAt")];
  if (typeof bytes.value !== "number") throw bytes.mustBe("a number");
  function byName<Value>(key: string, read: (field: Field) => Value): Map<string, Value> {
    const entries = record.require(key).entries();
    return new Map(entries.map(([each, field]) => [textOf(field.with(each), "a name", isPackageName), read(field)]));
  }
  return {
    name,
    version: textOf(record.require("version"), "the one that the file is named after", isItsOwn),
    hashes: [textOf(record.require("integrity"), "a SHA-512", isSha512), new Integrity("sha1", shasum).toString()],
    bytes: bytes.value,
    publishedAt: time && textOf(time, "a time", (text) => new Date(text).toJSON() === text),
    deprecated: record.get("deprecated")?.text(),
    dependencies: byName("dependencies", (ranges) => ranges.texts()),
    family: byName("family", (isRequired) => isRequired.flag()),
    hasProvenance: record.require("provenance").flag(),
  };
}

export function versionRecordOf({ held, tarball: { integrity, shasum, bytes }, provenance }: Arrival): object {
  const { name, version, publishedAt, deprecated } = held;
  const [dependencies, family] = [Object.fromEntries(held.dependencies), Object.fromEntries(held.family)];
  const about = { name, version, integrity, shasum, bytes, publishedAt, deprecated };
  return { ...about, dependencies, family, provenance: provenance !== undefined };
}

function textOf(field: Field, kind: string, isValid: (text: string) => boolean): string {
  if (!isValid(field.text())) throw field.mustBe(kind);
  return field.text();
}
