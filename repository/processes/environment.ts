// The variables that npm gives a script. Its own library takes too long to load for a command that is mostly start-up.
import { createRequire } from "node:module";
import { delimiter, dirname, join, resolve } from "node:path";
import type { JsonObject } from "../../bundle/json.js";
import { rookeryVersion } from "../../bundle/platform.js";
import { entryPointPath } from "../../concurrency/entry-point.js";
import { foldersUpFrom } from "../../configuration/file.js";

const EXPORTED_FIELDS = ["name", "version", "config", "engines", "bin"];
const OTHER_MANAGER = /\bp?npm\b/;

export interface ScriptPackage {
  readonly folder: string;
  readonly json: JsonObject;
  /** First on the PATH. Then comes `node_modules/.bin` of the folder and of each above it. */
  readonly binPaths?: readonly string[] | undefined;
}

/** For a script, or without one for any command that is run in a package. `added` wins over this process's and ours. */
export function environmentOf(
  { folder, json, binPaths = [] }: ScriptPackage,
  script: { readonly event: string; readonly command: string } | undefined,
  added?: NodeJS.ProcessEnv,
  inherited = process.env,
): NodeJS.ProcessEnv {
  const manager = added?.npm_execpath ?? entryPointPath("cli/manager.js");
  const { execPath } = process;
  const env: NodeJS.ProcessEnv = {
    ...inherited,
    INIT_CWD: process.cwd(),
    NODE: execPath,
    npm_execpath: manager,
    npm_node_execpath: execPath,
    npm_config_user_agent: userAgent(),
    // Otherwise `pnpm run` in a script may find a node_modules that is not its own, and install over it.
    pnpm_config_verify_deps_before_run: "false",
    npm_package_json: resolve(folder, "package.json"),
    ...Object.fromEntries(EXPORTED_FIELDS.flatMap((field) => variablesOf(`npm_package_${field}`, json[field]))),
    ...(script && { npm_lifecycle_event: script.event, npm_lifecycle_script: script.command }),
    ...added,
  };

  const npmLibrary = createRequire(import.meta.url).resolve("@npmcli/run-script/package.json");
  env.npm_config_node_gyp ||= createRequire(npmLibrary).resolve("node-gyp/bin/node-gyp.js");

  // Windows calls it `Path`, and may have inherited several spellings.
  const names = Object.keys(env).filter((name) => name.toUpperCase() === "PATH");
  const path = new Set([
    ...binPaths,
    ...foldersUpFrom(resolve(folder)).map((each) => join(each, "node_modules", ".bin")),
    join(dirname(npmLibrary), "lib", "node-gyp-bin"),
    ...names.flatMap((name) => env[name]?.split(delimiter) ?? []),
    // Last, so that they serve only where the real one is not installed.
    ...(script && OTHER_MANAGER.test(script.command) ? [join(manager, "../stand-ins")] : []),
  ]);
  // With no PATH at all, the shell has a default.
  for (const name of names) env[name] = [...path].join(delimiter);
  return env;
}

/** Tools such as `create-vite` tell from it which manager started them. */
export function userAgent(): string {
  return `rookery/${rookeryVersion()} node/${process.version} ${process.platform} ${process.arch}`;
}

/** A variable for each leaf of a value, as in `npm_package_config_port`. */
function variablesOf(name: string, value: unknown): [name: string, text: string][] {
  if (value === null || value === false) return [[name, ""]];
  if (typeof value === "object")
    return Object.entries(value).flatMap(([key, part]) => variablesOf(`${name}_${key}`, part));
  return value === undefined ? [] : [[name, typeof value === "string" ? value : JSON.stringify(value)]];
}
