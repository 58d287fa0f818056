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
