// Starts a bundle's command (its `bin`) as a child process.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { statSync } from "node:fs";
import { delimiter, join, posix } from "node:path";
import { asFileFailure, codeOf, messageOf, quote, RookeryError } from "../../bundle/errors.js";
import type { Manifest } from "../../bundle/manifest.js";
import { statusAfter } from "../../concurrency/clean-up.js";
import { ownedName } from "../../concurrency/owned-files.js";
import { removeTree } from "../../concurrency/portable-files.js";
import { isReadOnlyError } from "../../storage/home/leases.js";
import { commandFor, commandsIn, writeShims } from "../layout/commands.js";
import type { Layout } from "../layout/layout.js";
import { type LayoutNode, valueFor } from "../layout/layout-node.js";
import { dependenciesOf } from "../layout/layout-plan.js";
import { relayingSignals } from "../processes/signal-relay.js";

interface BinStartOptions {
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
  options: BinStartOptions,
): Promise<number> {
  const shims = join(layout.folder, ownedName());
  try {
    writeShims(shims, commandsIn([...dependenciesOf(root), root].flatMap((node) => layout.folders.get(node) ?? [])));
  } catch (error) {
    if (!isReadOnlyError(error)) throw asFileFailure(error, `prepare the commands of ${root.id.toString()}`);
  }
  try {
    const PATH = [shims, process.env.PATH ?? []].flat().join(delimiter);
    return await runBin(valueFor(layout.folders, root), manifest, {
      ...options,
      env: { ...process.env, ...options.env, PATH },
    });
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
  { bin, args, env }: BinStartOptions,
): Promise<number> {
  const path = pickBin(manifest, bin);
  const file = join(packageFolder, path);
  if (!statSync(file, { throwIfNoEntry: false })?.isFile()) {
    throw new RookeryError("INVALID_BUNDLE", `${manifest.id.toString()} does not hold ${path}, which its "bin" names`);
  }
  const [program, ...programArgs] = commandFor(file);

  try {
    return await relayingSignals(async ({ listeners }) => {
      const child = spawn(program, [...programArgs, ...args], { stdio: "inherit", env });
      listeners.add((signal, isDelivered) => isDelivered || child.kill(signal));
      const [status, signal] = (await once(child, "exit")) as [number, null] | [null, NodeJS.Signals];
      return signal === null ? status : statusAfter(signal);
    });
  } catch (cause) {
    const message = `Cannot start ${path} of ${manifest.id.toString()}: ${messageOf(cause)}`;
    const hint = codeOf(cause) === "ENOENT" ? "Is the program on its #! line installed?" : undefined;
    throw new RookeryError("NOT_RUNNABLE", message, { hint, cause });
  }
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
