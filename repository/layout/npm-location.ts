import { existsSync, realpathSync } from "node:fs";
import { delimiter, dirname, isAbsolute, join } from "node:path";

const NPM_CLI = join("node_modules", "npm", "bin", "npm-cli.js");

/** The JavaScript file of the npm that came with this Node, or else of the first on the PATH. */
export function findNpm(): string | undefined {
  return [dirname(process.execPath), ...(process.env.PATH ?? "").split(delimiter)]
    .filter((folder) => isAbsolute(folder))
    .flatMap((folder) => [join(folder, "..", "lib", NPM_CLI), join(folder, NPM_CLI), join(folder, "npm")])
    .filter((path) => existsSync(path))
    .map((path) => realpathSync(path))
    .find((path) => path.endsWith("npm-cli.js"));
}
