// What a host says that a spawned plugin may reach, checked where it enters.
import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { RookeryError } from "../../../bundle/errors.js";
import { isJsonObject } from "../../../bundle/json.js";

/** Under Node's permission model, which holds back mistakes. It is no defence against malicious code. */
export interface PluginPermissions {
  /** Folders or files, besides the plugin's own code. `"*"` is all. */
  readonly read?: string | URL | readonly (string | URL)[] | undefined;
  /** These may be read too. */
  readonly write?: string | URL | readonly (string | URL)[] | undefined;
  readonly childProcess?: boolean | undefined;
  readonly worker?: boolean | undefined;
  readonly addons?: boolean | undefined;
  /** Open by default. Only Node 25 and later can close it, so `false` is an error on the others. */
  readonly network?: boolean | undefined;
}

/** The names of the host's variables to pass on, or variables with their values. */
export type PluginVariables = readonly string[] | Readonly<Record<string, string | undefined>>;

/** @internal */
export interface PluginAccess {
  /** Undefined for a plugin that runs without the model. */
  readonly permitted: Permitted | undefined;
  /** Undefined for all of the host's. */
  readonly variables: Readonly<Record<string, string>> | undefined;
}

/** @internal Paths are absolute, or `EVERYWHERE`. */
export interface Permitted {
  readonly read: readonly string[];
  readonly write: readonly string[];
  /** Node's flags for what is no file. */
  readonly flags: readonly string[];
}

/** @internal */
export const EVERYWHERE = "*";

const FLAGS = {
  childProcess: "--allow-child-process",
  worker: "--allow-worker",
  addons: "--allow-addons",
  network: "--allow-net",
};
const KEYS = ["read", "write", ...Object.keys(FLAGS)];

/** @internal Relative paths start at `cwd`. */
export function readAccess(
  options: { mode?: unknown; permissions?: unknown; env?: unknown },
  cwd: string,
): PluginAccess {
  const variables = options.env === undefined ? undefined : readVariables(options.env);
  if (options.permissions === undefined) return { permitted: undefined, variables };
  if (options.mode === "worker") {
    throw invalid("A worker cannot have permissions: Node sets them for a whole process", 'Use mode: "process".');
  }
  if (Object.keys(variables ?? {}).some((name) => name.toUpperCase() === "NODE_OPTIONS")) {
    throw invalid("env cannot have NODE_OPTIONS beside permissions, since its flags could widen them");
  }
  return { permitted: readPermissions(options.permissions, cwd), variables: variables ?? {} };
}

function readPermissions(permissions: unknown, cwd: string): Permitted {
  if (!isJsonObject(permissions)) throw invalid("permissions must be an object, such as { read: [FOLDER] }");
  const unknown = Object.keys(permissions).find((key) => !KEYS.includes(key));
  if (unknown !== undefined) throw invalid(`permissions.${unknown} is unknown`, `There are ${KEYS.join(", ")}.`);

  const gatesNetwork = process.allowedNodeEnvironmentFlags.has(FLAGS.network);
  if (permissions.network === false && !gatesNetwork) {
    throw invalid(`Node ${process.versions.node} cannot keep a plugin off the network`, "That needs Node 25 or later.");
  }
  const flags = Object.entries(FLAGS).flatMap(([key, flag]) => {
    const isAllowed = permissions[key] ?? key === "network";
    if (typeof isAllowed !== "boolean") throw invalid(`permissions.${key} must be true or false`);
    return isAllowed && (key !== "network" || gatesNetwork) ? flag : [];
  });
  const pathsOf = (key: string): string[] => [permissions[key] ?? []].flat().map((path) => readPath(path, key, cwd));
  return { read: pathsOf("read"), write: pathsOf("write"), flags };
}

function readPath(given: unknown, key: string, cwd: string): string {
  const path = given instanceof URL ? given.href : given;
  // An empty path is mostly a variable that is not set, and would stand for the whole working folder.
  if (typeof path !== "string" || path === "" || path.includes("\0")) {
    throw invalid(`permissions.${key} must be a list of paths, none of them empty`);
  }
  if (path === EVERYWHERE) return path;
  const absolute = path.startsWith("file:") ? fileURLToPath(path) : resolve(cwd, path);
  return checkNoWildcard(absolute.replace(/(?<=[\\/])\*\*?$/, ""));
}

/** @internal Node takes any `*` for a wildcard and ignores what follows it, so it would grant more than the path. */
export function checkNoWildcard(path: string): string {
  if (!path.includes("*")) return resolve(path);
  throw invalid(
    `Node's permissions cannot name ${path}, which has a *`,
    "Name a folder: all that is in it is included.",
  );
}

function readVariables(env: unknown): Record<string, string> {
  const isNames = Array.isArray(env) && env.every((name) => typeof name === "string");
  if (!isNames && !isJsonObject(env)) throw invalid("env must be a list of names, or an object of values");
  const entries: [string, unknown][] = isNames ? env.map((name) => [name, process.env[name]]) : Object.entries(env);
  return Object.fromEntries(
    entries.flatMap(([name, value]) => {
      if (!/^[^=\0]+$/.test(name)) throw invalid(`env has ${JSON.stringify(name)}, which is no name of a variable`);
      if (value === undefined) return [];
      if (typeof value === "number" || typeof value === "boolean") return [[name, String(value)]];
      if (typeof value !== "string" || value.includes("\0")) throw invalid(`env.${name} must be text`);
      return [[name, value]];
    }),
  );
}

function invalid(message: string, hint?: string): RookeryError {
  return new RookeryError("INVALID_CONFIGURATION", message, hint === undefined ? {} : { hint });
}
