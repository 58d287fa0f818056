// Other managers' flags. They are hidden from the help, which has our own for each.
import { type Command, Option, type OptionValues } from "commander";

/** Each flag sets the options that it means. One that means none asks for what Rookery does anyway. */
export function withSpellings(command: Command, meanings: Readonly<Record<string, OptionValues>>): Command {
  for (const [flags, meaning] of Object.entries(meanings)) {
    // To commander, `--no-optional` would otherwise be the opposite of our `--optional`.
    command.addOption(Object.assign(new Option(flags), { negate: false }).implies(meaning).hideHelp());
  }
  return command;
}

/** Takes the flag `theirs` for the command's flag `ours`, which has a value. */
export function withSynonym(command: Command, theirs: string, ours: string): Command {
  const meant = command.options.find(({ long }) => long === ours);
  if (!meant) throw new Error(`${command.name()} has no ${ours}`);
  const likeOurs = { attributeName: () => meant.attributeName(), parseArg: meant.parseArg };
  return command.addOption(Object.assign(new Option(`${theirs} <value>`), likeOurs).hideHelp());
}

/** Only for commands that speak to one server. An install with npm's `--registry` keeps the scopes' own registries. */
export function withRegistryFlag(command: Command): Command {
  return withSynonym(command, "--registry", "--server");
}
