// What an install notes for the next, in the layout's folder. One that is lost or damaged only costs work.
import { readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { isJsonObject } from "../../../bundle/json.js";
import { ownedName } from "../../../concurrency/owned-files.js";

export const MEMBERS_RECORD = ".members.json";
export const HOISTED_RECORD = ".hoisted.json";

export function readRecord<Entry>(
  folder: string,
  name: string,
  isEntry: (value: unknown) => value is Entry,
): Map<string, Entry> {
  const entries = new Map<string, Entry>();
  try {
    const json: unknown = JSON.parse(readFileSync(join(folder, name), "utf8"));
    for (const [key, value] of isJsonObject(json) ? Object.entries(json) : []) {
      if (isEntry(value)) entries.set(key, value);
    }
  } catch {
    // It counts as empty.
  }
  return entries;
}

/** All at once. An empty record is no file. */
export function writeRecord(folder: string, name: string, entries: ReadonlyMap<string, unknown>): void {
  if (entries.size === 0) {
    rmSync(join(folder, name), { force: true });
    return;
  }
  const staged = join(folder, ownedName());
  writeFileSync(staged, JSON.stringify(Object.fromEntries(entries)));
  renameSync(staged, join(folder, name));
}

export function isNames(value: unknown): value is string[] {
  return Array.isArray(value) && value.every((name) => typeof name === "string");
}
