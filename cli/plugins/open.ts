import { existsSync } from "node:fs";
import { dirname, resolve } from "node:path";
import type { Command } from "commander";
import { RookeryError } from "../../bundle/errors.js";
import type { PluginSet } from "../../repository/index.js";
import type { HostChoice, RecordedHost } from "../../repository/plugins/recorded-host.js";
import { allowScriptsOption } from "../options/bundle-command.js";
import { clientCommand, type ClientOptions, withRepository } from "../options/client.js";
import { addNames, nonEmptyPath } from "../options/parsers.js";
import { printWarning } from "../output.js";
import { withProgress } from "../progress.js";
import { untilStopped } from "../stop-signal.js";

export interface SetFlags extends ClientOptions, HostChoice {
  readonly lock: string;
  readonly allowScripts?: readonly string[];
}

export interface OpenSet extends RecordedHost {
  readonly plugins: PluginSet;
  readonly signal: AbortSignal;
}

interface Opening {
  /** Whether the command makes sense before there is a lock. */
  readonly mayBeNew?: boolean;
  /** A packed set, whose lock is asked first what the host lends. */
  readonly packed?: string;
}

export function setCommand(group: Command, name: string): Command {
  return clientCommand(group, name)
    .optionsGroup("Set options:")
    .option("--lock <file>", "the set's lock", nonEmptyPath, "plugins.lock")
    .option("--host <folder>", "lend the copies that are installed here (default: what the lock says)", nonEmptyPath)
    .option("--lend <names>", "the host also lends these packages, such as a,b; may be repeated", addNames)
    .addOption(allowScriptsOption())
    .optionsGroup("Options:");
}

/** Opens the set that the flags name for as long as `work` takes. Undefined if a signal stopped it. */
export function withSet<Result>(
  flags: SetFlags,
  work: (set: OpenSet) => Result | Promise<Result>,
  { mayBeNew = false, packed }: Opening = {},
): Promise<Result | undefined> {
  const { lock, lend, allowScripts } = flags;
  const host = flags.host === undefined ? undefined : resolve(flags.host);
  if (host !== undefined && !existsSync(host)) throw new RookeryError("NOT_FOUND", `There is no host at ${host}`);
  if (!mayBeNew && !existsSync(lock)) printWarning(`there is no ${resolve(lock)}, so the set is empty`);
  return withRepository(flags, (repository) =>
    untilStopped(async (signal) => {
      const { recordedHost } = await import("../../repository/plugins/recorded-host.js");
      const choice = { lock: resolve(lock), packed, host, lend };
      const recorded = await recordedHost(choice, dirname(repository.storePath), signal);
      const { parent } = recorded;
      if (host !== undefined && parent.bundles.length === 0) {
        printWarning("the lock says of nothing that the host lends it; name that with --lend");
      }
      return withProgress(async (onProgress) => {
        // What is wrong with a set that is about to be replaced, such as its missing files, is no news.
        let isQuiet = packed !== undefined;
        const onWarning = (message: string): void => {
          if (!isQuiet) printWarning(message);
        };
        const listeners = { onWarning, onScriptsSkipped, onProgress };
        const plugins = await repository.plugins({ lock, parent, allowScripts, signal, ...listeners });
        isQuiet = false;
        return work({ ...recorded, plugins, signal });
      });
    }),
  );
}

function onScriptsSkipped(ids: readonly string[]): void {
  printWarning(`skipped the install scripts of ${ids.join(", ")}; to run them, add --allow-scripts NAME`);
}
