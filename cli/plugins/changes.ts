import type { Command } from "commander";
import { messageOf, RookeryError } from "../../bundle/errors.js";
import type { PluginChange, PluginChangeOptions, PluginSet } from "../../repository/index.js";
import { nonEmptyPath } from "../options/parsers.js";
import { printResult, printWarning } from "../output.js";
import { type OpenSet, setCommand, type SetFlags, withSet } from "./open.js";

interface ChangeFlags extends SetFlags {
  readonly check?: boolean;
  readonly latest?: boolean;
}

type Change = (plugins: PluginSet, options: PluginChangeOptions) => Promise<PluginChange>;

export function addChangeCommands(group: Command): void {
  const command = (name: string): Command =>
    setCommand(group, name).option("--check", "keep the new set only if each plugin that changes can be imported");
  command("add")
    .description("add plugins, or give them another range")
    .argument("<specs...>", "such as acme.lint@^1, a folder or a tarball")
    .action((specs: string[], flags: ChangeFlags) => change(flags, (set, options) => set.add(specs, options)));
  command("remove")
    .description("take plugins out of the set")
    .argument("<names...>")
    .action((names: string[], flags: ChangeFlags) => change(flags, (set, options) => set.remove(names, options)));
  command("update")
    .description("move plugins to their best versions that fit the host")
    .argument("[specs...]", "names, or NAME@RANGE for another range (default: all)")
    .option("--latest", "whatever their ranges are")
    .action((specs: string[], flags: ChangeFlags) =>
      change(flags, (set, options) => set.update(specs, { ...options, latest: flags.latest })),
    );
  command("rollback")
    .description("return to the set before the last change")
    .action((flags: ChangeFlags) => change(flags, (set, options) => set.rollback(options)));
  command("unpack")
    .description("replace the set with a packed one, with no request")
    .argument("<file>", "what `plugins pack` wrote", nonEmptyPath)
    .action((file: string, flags: ChangeFlags) =>
      change({ ...flags, offline: true }, (set, options) => set.unpack(file, options), file),
    );
}

async function change(flags: ChangeFlags, make: Change, packed?: string): Promise<void> {
  const work = async (open: OpenSet): Promise<PluginChange> => {
    const { plugins, standIns, signal } = open;
    if (flags.check && standIns.length > 0) {
      const message = `--check runs the plugins, which need the host's own ${standIns.join(", ")}`;
      throw new RookeryError("INVALID_CONFIGURATION", message, { hint: "Name the host's folder with --host." });
    }
    const made = await make(plugins, { signal, check: flags.check ? importChanged : undefined });
    if (open.parent.bundles.length === 0) warnOfOwnPeers(plugins, made);
    return made;
  };
  const made = await withSet(flags, work, { mayBeNew: true, packed });
  if (!made) return;
  const lines = [
    ...made.added.map(({ name, version }) => `+ ${name} ${version}`),
    ...made.removed.map(({ name, version }) => `- ${name} ${version}`),
    ...made.updated.map(({ name, from, to }) => `~ ${name} ${from === to ? to : `${from} -> ${to}`}`),
  ];
  printResult(flags, made, lines.length > 0 ? lines : "No plugin has changed");
}

/** Each in a process of its own, since a plugin may print, exit, or keep a timer. */
async function importChanged(candidate: PluginSet, { added, updated }: PluginChange): Promise<void> {
  for (const { name } of [...added, ...updated]) {
    await candidate.spawn(name).catch((cause: unknown) => {
      const message = `${name} cannot be imported, so the set is as it was: ${messageOf(cause)}`;
      throw new RookeryError("CONFLICT", message, { cause });
    });
    await candidate.stop(name);
  }
}

/** Where nothing is known of the host, a plugin's peer is most likely its API. */
function warnOfOwnPeers(plugins: PluginSet, { added }: PluginChange): void {
  for (const { name } of added) {
    for (const { slot, visibility, need } of plugins.get(name)?.manifest?.dependencies ?? []) {
      if (visibility !== "public" || need !== "required" || plugins.get(slot)) continue;
      printWarning(`${name} got a copy of its peer ${slot}; if the host lends that, add --host FOLDER --lend ${slot}`);
    }
  }
}
