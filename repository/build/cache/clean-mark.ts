// `build --clean` promises that every task runs again. It leaves a mark, in which each target is noted once it is built.
import { appendFileSync, existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { asFileFailure } from "../../../bundle/errors.js";
import { readWholeFile } from "../../../bundle/whole-file.js";

const NAME = "cleaned";

export function markCleaned(stateFolder: string): void {
  writeFileSync(join(stateFolder, NAME), "");
}

/** Those of the targets that have not been built since the last `--clean`. */
export function unbuiltSinceClean(stateFolder: string, targets: readonly string[]): string[] {
  const path = join(stateFolder, NAME);
  if (!existsSync(path)) return [];
  try {
    const built = readWholeFile(path).toString().split("\n");
    return targets.filter((name) => !built.includes(JSON.stringify(name)));
  } catch (error) {
    throw asFileFailure(error, "read the build's state");
  }
}

export function markBuilt(stateFolder: string, targets: readonly string[]): void {
  try {
    for (const name of targets) appendFileSync(join(stateFolder, NAME), `\n${JSON.stringify(name)}`);
  } catch (error) {
    throw asFileFailure(error, "save the build's state");
  }
}
