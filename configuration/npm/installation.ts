// Where npm is installed, which decides where two of its files are.
import { existsSync, realpathSync } from "node:fs";
import { delimiter, dirname, isAbsolute, join } from "node:path";

/** The `npmrc` of the npm on the `PATH`, or else of the one that came with Node. Installers set the prefix there. */
export function builtInNpmrc(env: NodeJS.ProcessEnv): string {
  const isWindows = process.platform === "win32";
  const nodeFolder = dirname(process.execPath);
  const commands = isWindows ? [] : (env.PATH ?? "").split(delimiter).map((folder) => join(folder, "npm"));
  const command = commands.find((path) => isAbsolute(path) && existsSync(path));
  const script = command && realpathSync.native(command);
  // A version manager's shim leads to no folder of npm's.
  if (script?.endsWith("/bin/npm-cli.js")) return join(script, "../../npmrc");
  return join(nodeFolder, isWindows ? "" : "../lib", "node_modules/npm/npmrc");
}

export function globalPrefix(env: NodeJS.ProcessEnv): string {
  const folder = dirname(process.execPath);
  return env.PREFIX || (process.platform === "win32" ? folder : join(env.DESTDIR ?? "", dirname(folder)));
}
