// Parses the command line, runs the command, and turns a failure into a message and an exit status.
import { Command, CommanderError } from "commander";
import { codeOf } from "../bundle/errors.js";
import { rookeryVersion } from "../bundle/platform.js";
import { addAllCommands, COMMANDS } from "./commands/index.js";
import { reportFailure, withoutPasswords } from "./failure.js";
import { printableLines, printNote } from "./output.js";
import { withCommandFirst, withoutAlias, withSubcommandFirst } from "./usage/command-line.js";
import { programHelp } from "./usage/help.js";

export async function runProgram(args: readonly string[]): Promise<void> {
  const program = new Command("rookery")
    .version(rookeryVersion())
    .showHelpAfterError("(add --help for usage)")
    .configureOutput({ outputError: (text, write) => write(printableLines(withoutPasswords(text).split("\n"))) })
    .exitOverride();

  program.helpInformation = programHelp;

  const typed = withoutAlias(args);
  const loadCommand = COMMANDS.get(typed[0] ?? "");
  if (loadCommand) (await loadCommand())(program);
  else await addAllCommands(program);
  const words = withSubcommandFirst(loadCommand ? typed : withCommandFirst(typed, program), program);

  // Wrong usage is reported before any option is parsed. After that, a `--json` may prove to be another program's.
  const mentionsJson = words.find((word) => word === "--json" || word === "--") === "--json";
  let hasJsonOption = false;
  program.hook("preAction", (_, command) => void (hasJsonOption = command.optsWithGlobals().json === true));

  try {
    await program.parseAsync(words, { from: "user" });
  } catch (error) {
    // There, standard output belongs to the bundle's command.
    const printJson = ["run", "dlx"].includes(words[0] ?? "")
      ? (value: unknown) => printNote(JSON.stringify(value))
      : undefined;
    const json = error instanceof CommanderError ? mentionsJson : hasJsonOption;
    process.exitCode = reportFailure(error, { json, printJson });
    if (mayMeanScript(error, words)) {
      const hint = (await import("./usage/script-hint.js")).scriptHint(words, process.cwd());
      if (hint !== undefined) printNote(`hint: ${hint}`);
    }
  }
}

/** `build` is a command of ours, and the commonest name of a script. */
function mayMeanScript(error: unknown, words: readonly string[]): boolean {
  return codeOf(error) === (words[0] === "build" ? "commander.unknownOption" : "commander.unknownCommand");
}
