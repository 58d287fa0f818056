// What an entry in the lists of parsers is, and what it may use.
import assert from "node:assert/strict";
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import type fc from "fast-check";

export interface Parser {
  readonly valid: fc.Arbitrary<string>;
  /** May refuse the text with a `RookeryError`. Any other error is a bug. */
  read(text: string, folder: string): unknown;
}

/** What was printed must be accepted, so here a refusal is a bug too. */
export async function readsBack<Value>(read: () => Value | Promise<Value>, expected: Value): Promise<void> {
  const again = await Promise.resolve().then(read).catch(String);
  assert.deepEqual(again, expected);
}

export function saved(folder: string, name: string, text: string): string {
  // File systems flush a file that is overwritten, which would take most of the run.
  rmSync(join(folder, name), { force: true });
  mkdirSync(dirname(join(folder, name)), { recursive: true });
  writeFileSync(join(folder, name), text);
  return join(folder, name);
}
