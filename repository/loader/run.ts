import { spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, openSync, readSync, statSync } from "node:fs";
import { constants } from "node:os";
import { join, posix } from "node:path";
import { messageOf, quote, RookeryError } from "../../bundle/errors.js";
import type { Manifest } from "../../bundle/manifest.js";

const FORWARDED_SIGNALS: readonly NodeJS.Signals[] =
  process.platform === "win32" ? ["SIGINT", "SIGTERM"] : ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGUSR2"];
const LONGEST_SHEBANG = 512;
const NODE_SHEBANG = /^\uFEFF?#!\s*(?:\S*\/env\s+(?:-S\s+)?)?(?:\S*\/)?node(?:js)?(?:\s+(.*))?$/;

export interface RunOptions {
  /** Which of the bundle's commands. By default the one that npx would pick. */
  readonly bin?: string | undefined;
  readonly args: readonly string[];
}

/**
 * Runs a bundle's command on this process's standard streams, and passes signals on to it.
 * Returns its exit status as a shell gives it: 128 plus the number of the signal, if one ended it.
 */
export async function runBin(packageFolder: string, manifest: Manifest, { bin, args }: RunOptions): Promise<number> {
  const path = pickBin(manifest, bin);
  const file = join(packageFolder, path);
  if (!statSync(file, { throwIfNoEntry: false })?.isFile()) {
    throw new RookeryError("INVALID_BUNDLE", `${manifest.id.toString()} does not hold ${path}, which its "bin" names`);
  }
  const [program, ...programArgs] = commandFor(file);

  // Listening starts first, or a signal could end this process and leave the child running.
  const forward = (signal: NodeJS.Signals): void => void child.kill(signal);
  for (const signal of FORWARDED_SIGNALS) process.on(signal, forward);
  const child = spawn(program, [...programArgs, ...args], { stdio: "inherit" });
  try {
    const [status, signal] = (await once(child, "exit")) as [number, null] | [null, NodeJS.Signals];
    return signal === null ? status : 128 + constants.signals[signal];
  } catch (cause) {
    const message = `Cannot start ${path} of ${manifest.id.toString()}: ${messageOf(cause)}`;
    throw new RookeryError("NOT_RUNNABLE", message, { hint: "Is the program on its #! line installed?", cause });
  } finally {
    for (const signal of FORWARDED_SIGNALS) process.off(signal, forward);
  }
}

/** The file of the wanted command. Else, as npx does, the only file there is, or the command named as the package. */
export function pickBin({ bin: commands, name, id }: Manifest, wanted?: string): string {
  const [only, another] = new Set(commands.values());
  if (only === undefined) {
    throw new RookeryError("NOT_RUNNABLE", `${id.toString()} has no command to run: its manifest has no "bin"`);
  }
  const path = wanted === undefined && another === undefined ? only : commands.get(wanted ?? posix.basename(name));
  if (path !== undefined) return path;
  const fault = wanted === undefined ? "has several commands" : `has no command ${quote(wanted)}`;
  throw new RookeryError("NOT_RUNNABLE", `${id.toString()} ${fault}`, {
    hint: `Pick one with --bin: ${[...commands.keys()].join(", ")}.`,
  });
}

/**
 * A script for Node runs on this very Node, which is the one that it was resolved for. That also spares the system a
 * #! line, which Windows does not read and Linux misreads if it ends in CRLF.
 */
function commandFor(file: string): [program: string, ...args: string[]] {
  const line = firstLineOf(file);
  const shebang = NODE_SHEBANG.exec(line);
  if (shebang) return [process.execPath, ...(shebang[1]?.split(/\s+/) ?? []), file];
  const isOtherProgram = line.startsWith("#!") || line.includes("\0");
  return isOtherProgram ? [file] : [process.execPath, file];
}

function firstLineOf(file: string): string {
  const start = Buffer.alloc(LONGEST_SHEBANG);
  const descriptor = openSync(file, "r");
  try {
    return start.toString("utf8", 0, readSync(descriptor, start)).replace(/\n.*/s, "").trimEnd();
  } finally {
    closeSync(descriptor);
  }
}
