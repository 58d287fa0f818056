import { existsSync } from "node:fs";
import { join } from "node:path";

/**
 * From Node 22 on, keeps the compiled form of what is loaded next. It goes into the home, since Node's own choice is the
 * temporary folder, where another user could plant code. Node checks each entry, and ignores a folder that it cannot write.
 */
export function keepCompiledCode(): void {
  const { enableCompileCache } = process.getBuiltinModule("node:module") as {
    enableCompileCache?: (folder: string) => unknown;
  };
  if (!enableCompileCache) return;
  const home = process.env.ROOKERY_HOME || join(process.getBuiltinModule("node:os").homedir(), ".rookery");
  // No setting is read yet. If one puts the home elsewhere, no second home is made.
  if (existsSync(home)) enableCompileCache(join(home, "compiled"));
}
