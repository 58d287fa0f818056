// Long work on files is done in turns, so that the other jobs of the process can print and be cancelled meanwhile.
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { setImmediate } from "node:timers/promises";
import { removeTree } from "../../../concurrency/portable-files.js";
import { statsOf } from "../../local-paths.js";

const TURN_MS = 50;
/** Well within the longest path that a system takes. `removeTree` copes with any. */
const MAX_DEPTH = 20;

let turnBegan = performance.now();

/** Await this in each round of a long loop. */
export async function pace(): Promise<void> {
  if (performance.now() - turnBegan < TURN_MS) return;
  await setImmediate();
  turnBegan = performance.now();
}

export async function removeInTurns(path: string, depth = 0): Promise<void> {
  await pace();
  if (depth < MAX_DEPTH && statsOf(path)?.isDirectory()) {
    for (const name of readdirSync(path)) await removeInTurns(join(path, name), depth + 1);
  }
  removeTree(path);
}
