// Starts a bundle's command (its `bin`) as a child process.
import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { statSync } from "node:fs";
import { constants } from "node:os";
import { delimiter, join, posix } from "node:path";
import { isatty } from "node:tty";
import { asFileFailure, codeOf, messageOf, quote, RookeryError } from "../../bundle/errors.js";
import type { Manifest } from "../../bundle/manifest.js";
import { ownedName } from "../../concurrency/owned-files.js";
import { removeTree } from "../../concurrency/portable-files.js";
import { isReadOnlyError } from "../../storage/home/leases.js";
import { commandFor, commandsIn, writeShims } from "../layout/commands.js";
import type { Layout } from "../layout/layout.js";
import { type LayoutNode, valueFor } from "../layout/layout-node.js";
import { dependenciesOf } from "../layout/layout-plan.js";

const FORWARDED_SIGNALS: readonly NodeJS.Signals[] =
  process.platform === "win32" ? ["SIGINT", "SIGTERM"] : ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGUSR2"];
const KEYBOARD_SIGNALS: readonly NodeJS.Signals[] = ["SIGINT", "SIGQUIT"];

interface CommandOptions {
  /** Which of the bundle's commands. By default the one that npx would pick. */
  readonly bin?: string | undefined;
  readonly args: readonly string[];
  readonly env?: NodeJS.ProcessEnv | undefined;
}

/** Runs the command of a node that is laid out, with its own commands and its direct dependencies' on the PATH. */
export async function runRoot(
  root: LayoutNode,
  manifest: Manifest,
  layout: Layout,
  options: CommandOptions,
): Promise<number> {
  const shims = join(layout.folder, ownedName());
  try {
    writeShims(shims, commandsIn([...dependenciesOf(root), root].flatMap((node) => layout.folders.get(node) ?? [])));
  } catch (error) {
    if (!isReadOnlyError(error)) throw asFileFailure(error, `prepare the commands of ${root.id.toString()}`);
  }
  try {
    const PATH = [shims, process.env.PATH ?? []].flat().join(delimiter);
    return await runBin(valueFor(layout.folders, root), manifest, { ...options, env: { ...process.env, PATH } });
  } finally {
    removeTree(shims);
  }
}

/**
 * Runs a bundle's command on this process's standard streams, and passes signals on to it.
 * Returns its exit status as a shell gives it: 128 plus the number of the signal, if one ended it.
 */
export async function runBin(
  packageFolder: string,
  manifest: Manifest,
  { bin, args, env }: CommandOptions,
): Promise<number> {
  const path = pickBin(manifest, bin);
  const file = join(packageFolder, path);
  if (!statSync(file, { throwIfNoEntry: false })?.isFile()) {
    throw new RookeryError("INVALID_BUNDLE", `${manifest.id.toString()} does not hold ${path}, which its "bin" names`);
  }
  const [program, ...programArgs] = commandFor(file);

  // Listening starts first, or a signal could end this process and leave the child running.
  let child: ChildProcess | undefined;
  const forward = (signal: NodeJS.Signals): void => {
    if (!terminalSendsToChild(signal)) child?.kill(signal);
  };
  for (const signal of FORWARDED_SIGNALS) process.on(signal, forward);
  try {
    child = spawn(program, [...programArgs, ...args], { stdio: "inherit", env });
    const [status, signal] = (await once(child, "exit")) as [number, null] | [null, NodeJS.Signals];
    return signal === null ? status : 128 + constants.signals[signal];
  } catch (cause) {
    const message = `Cannot start ${path} of ${manifest.id.toString()}: ${messageOf(cause)}`;
    const hint = codeOf(cause) === "ENOENT" ? "Is the program on its #! line installed?" : undefined;
    throw new RookeryError("NOT_RUNNABLE", message, { hint, cause });
  } finally {
    for (const signal of FORWARDED_SIGNALS) process.off(signal, forward);
  }
}

/** A terminal sends Ctrl-C to the child too, and many programs skip their clean-up if they get it twice. */
function terminalSendsToChild(signal: NodeJS.Signals): boolean {
  return KEYBOARD_SIGNALS.includes(signal) && [0, 1, 2].some(isatty);
}

/** The file of the `wanted` command. By default, as in npx: the only file in `bin`, or the package's namesake. */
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
