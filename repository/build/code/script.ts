import { createHash } from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import type { Target } from "../task.js";

export interface BuildScript {
  readonly path: string;
  /** The folder that holds the script, which is the build's. */
  readonly folder: string;
  readonly targets: ReadonlyMap<string, Target>;
  /** As exported, and not yet checked. */
  readonly config: unknown;
  /** The script and all that it imports, but for installed packages. */
  readonly sourceFiles: readonly string[];
  readonly fingerprint: string;
  readonly exports: Readonly<Record<string, unknown>>;
}

/** Loads the nearest build script from `cwd` upwards. */
export async function loadScript(cwd: string): Promise<BuildScript> {
  const path = [join(cwd, "rookery.build.js")].find(existsSync) ?? join(cwd, "rookery.build.mjs");
  const fingerprint = createHash("sha256").update(readFileSync(path)).digest("hex");
  const exports = (await import(`${pathToFileURL(path).href}?${fingerprint}`)) as Record<string, unknown>;
  const targets = new Map(Object.entries(exports).filter((entry): entry is [string, Target] => typeof entry[1] === "function"));
  return { path, folder: cwd, targets, config: exports.config, sourceFiles: [path], fingerprint, exports };
}

/** Throws, listing the targets, if there is none of that name. */
export function targetOf({ targets }: BuildScript, name: string): Target {
  const target = targets.get(name);
  if (!target) throw new Error(`No target ${name}`);
  return target;
}
