// The flags that put a plugin's process under Node's permission model.
import { mkdtempSync, realpathSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { asFileFailure } from "../../../bundle/errors.js";
import { removeTree } from "../../../concurrency/portable-files.js";
import { codePathsOf } from "./code-paths.js";
import type { Permitted } from "./options.js";
import { pathFlags, withRealPath } from "./path-flags.js";

/** Windows has the shortest command line, of 32,767 characters. */
const MAX_FLAGS_LENGTH = 24_000;

export interface PermissionFlags {
  readonly execArgv: readonly string[];
  /** Removes what the flags refer to. Call it when the process has ended. */
  readonly release?: () => void;
}

export interface PluginCode {
  readonly home: string;
  /** The plugin's package folder. */
  readonly folder: string;
  /** Rookery's own code in the process. */
  readonly entry: string;
}

export function permissionFlags(permitted: Permitted, code: PluginCode): PermissionFlags {
  try {
    const paths = allPathFlags(permitted, code);
    const execArgv = [...modelFlags(), ...permitted.flags];
    if (paths.join(" ").length <= MAX_FLAGS_LENGTH) return { execArgv: [...execArgv, ...paths] };
    const folder = mkdtempSync(join(tmpdir(), "rookery-permissions-"));
    const inFile = writeFlags(join(folder, "flags.env"), paths);
    return { execArgv: [...execArgv, ...inFile], release: () => removeTree(folder) };
  } catch (error) {
    throw asFileFailure(error, `work out the permissions of ${code.folder}`);
  }
}

function allPathFlags({ read, write }: Permitted, { home, folder, entry }: PluginCode): string[] {
  const readable = [
    ...withRealPath(entry),
    ...codePathsOf(folder, realpathSync(home)),
    ...[...read, ...write].flatMap(withRealPath),
  ];
  return [...pathFlags("--allow-fs-read", readable), ...pathFlags("--allow-fs-write", write.flatMap(withRealPath))];
}

/** The host has chosen the model and its exceptions, so Node need not warn of them at every start. */
function modelFlags(): string[] {
  const isStable = process.allowedNodeEnvironmentFlags.has("--permission");
  const model = isStable ? ["--permission"] : ["--experimental-permission", "--disable-warning=ExperimentalWarning"];
  return [...model, "--disable-warning=SecurityWarning"];
}

/** Node reads NODE_OPTIONS from a file of variables too, and there it may have any length. Returns the flags to pass. */
function writeFlags(file: string, flags: readonly string[]): string[] {
  // That format has no escape for its quote.
  const isUnfit = (flag: string): boolean => /[`\r\n]/.test(flag);
  const quoted = flags.filter((flag) => !isUnfit(flag)).map((flag) => `"${flag.replace(/["\\]/g, "\\$&")}"`);
  writeFileSync(file, `NODE_OPTIONS=\`${quoted.join(" ")}\`\n`);
  return [`--env-file=${file}`, ...flags.filter(isUnfit)];
}
