import type { IndexedFile } from "../archive.js";
import type { Declarations } from "./declarations.js";

export const INSTALL_SCRIPT = "Install script";
export const CHANGE_KINDS = ["added", "removed", "changed", "mode changed"] as const;

export interface FileChange {
  readonly path: string;
  readonly kind: (typeof CHANGE_KINDS)[number];
  readonly before: IndexedFile | undefined;
  readonly after: IndexedFile | undefined;
}

export interface DeclarationChange {
  readonly kind: string;
  readonly name: string;
  readonly before: string | undefined;
  readonly after: string | undefined;
}

/** Sorted by path. */
export function changedFiles(older: readonly IndexedFile[], newer: readonly IndexedFile[]): FileChange[] {
  const byPath = (files: readonly IndexedFile[]): Map<string, IndexedFile> =>
    new Map(files.map((file) => [file.path, file]));
  return pair(byPath(older), byPath(newer)).flatMap(([path, before, after]) => {
    const kind = kindOf(before, after);
    return kind ? { path, kind, before, after } : [];
  });
}

function kindOf(before: IndexedFile | undefined, after: IndexedFile | undefined): FileChange["kind"] | undefined {
  if (!before) return "added";
  if (!after) return "removed";
  if (before.digest !== after.digest) return "changed";
  return before.executable === after.executable ? undefined : "mode changed";
}

export function changedDeclarations(older: Declarations, newer: Declarations): DeclarationChange[] {
  return [...newer].flatMap(([kind, values]) =>
    pair(older.get(kind) ?? new Map<string, string>(), values).flatMap(([name, before, after]) =>
      before === after ? [] : { kind, name, before, after },
    ),
  );
}

function pair<Value>(
  older: ReadonlyMap<string, Value>,
  newer: ReadonlyMap<string, Value>,
): [key: string, before: Value | undefined, after: Value | undefined][] {
  return [...new Set([...older.keys(), ...newer.keys()])].sort().map((key) => [key, older.get(key), newer.get(key)]);
}
