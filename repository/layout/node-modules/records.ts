// JSON files in the layout's folder, in which an install records what it did. Losing a record only costs extra work.
import { join } from "node:path";
import { isJsonObject } from "../../../bundle/json.js";
import { readWholeFile } from "../../../bundle/whole-file.js";
import { removeFile } from "../../../concurrency/portable-files.js";
import { replaceFile } from "../../../concurrency/replace-file.js";

export const MEMBERS_RECORD = ".members.json";
export const BARRIERS_RECORD = ".barriers.json";
export const HOISTED_RECORD = ".hoisted.json";
export const SHARED_RECORD = ".shared.json";

export function readRecord<Entry>(
  folder: string,
  name: string,
  isEntry: (value: unknown) => value is Entry,
): Map<string, Entry> {
  const entries = new Map<string, Entry>();
  try {
    const json: unknown = JSON.parse(readWholeFile(join(folder, name)).toString());
    for (const [key, value] of isJsonObject(json) ? Object.entries(json) : []) {
      if (isEntry(value)) entries.set(key, value);
    }
  } catch {
    // A missing or damaged record counts as empty.
  }
  return entries;
}

export function writeRecord(folder: string, name: string, entries: ReadonlyMap<string, unknown>): void {
  const path = join(folder, name);
  if (entries.size === 0) removeFile(path);
  else replaceFile(path, JSON.stringify(Object.fromEntries(entries)));
}

export function isNames(value: unknown): value is string[] {
  return Array.isArray(value) && value.every((name) => typeof name === "string");
}
