// Keeps what was compiled beside the build's state, so that a build with no edit does not load the compiler.
import { existsSync, readFileSync, realpathSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join, sep } from "node:path";
import { rookeryVersion } from "../../../../bundle/platform.js";
import { digestOf } from "../../../../storage/build-cache/digest.js";
import { stateFolderOf } from "../../engine/state.js";
import { type CompiledSource, compiledSources } from "./compile.js";

type StoredSources = [path: string, compiled: CompiledSource][];

/** Returns what stores the news, to be called under the build's lock. */
export function recallCompiled(project: string): () => void {
  const file = join(stateFolderOf(project), "typescript");
  const stored = new Map(readStored(file));
  for (const [path, compiled] of stored) compiledSources.set(path, compiled);
  return () => {
    const inside = realpathSync(project) + sep;
    const own = [...compiledSources].filter(([path]) => path.startsWith(inside));
    if (own.every(([path, compiled]) => stored.get(path) === compiled)) return;
    const kept = own.filter(([path]) => existsSync(path));
    try {
      writeFileSync(file, JSON.stringify([checksumOf(kept), kept]));
    } catch {
      // The next build compiles again.
    }
  };
}

/** Nothing if the file is missing or damaged, or another compiler made it. */
function readStored(file: string): StoredSources {
  try {
    const [checksum, sources] = JSON.parse(readFileSync(file, "utf8")) as [string, StoredSources];
    return checksum === checksumOf(sources) ? sources : [];
  } catch {
    return [];
  }
}

function checksumOf(sources: StoredSources): string {
  const { version } = createRequire(import.meta.url)("@swc/wasm-typescript/package.json") as { version: string };
  return digestOf([rookeryVersion(), version, sources]);
}
