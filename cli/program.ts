// Parses the command line, runs the command, and turns a failure into a message and an exit status.
import { Command } from "commander";
import { rookeryVersion } from "../bundle/platform.js";
import { addAllCommands, COMMANDS } from "./commands/index.js";
import { reportFailure, withoutPasswords } from "./failure.js";
import { habitIn } from "./habits.js";
import { printable, printNote } from "./output.js";

const program = new Command("rookery")
  .description("Publish, resolve, run and host bundles for Node.js.")
  .version(rookeryVersion())
  .showHelpAfterError("(add --help for usage)")
  .configureOutput({ outputError: (text, write) => write(printable(withoutPasswords(text))) })
  .exitOverride();

const loadCommand = COMMANDS.get(process.argv[2] ?? "");
if (loadCommand) (await loadCommand())(program);
else await addAllCommands(program);

// Read from the raw arguments, since wrong usage is reported before any option is parsed.
const json = process.argv.find((argument) => argument === "--json" || argument === "--") === "--json";

try {
  const habit = loadCommand ? undefined : habitIn(process.argv.slice(2), [...COMMANDS.keys()]);
  if (habit !== undefined) program.error(`error: ${habit}`);
  await program.parseAsync();
} catch (error) {
  // Under `run`, standard output is the program's alone.
  const printJson = program.args[0] === "run" ? (value: unknown) => printNote(JSON.stringify(value)) : undefined;
  process.exitCode = reportFailure(error, { json, printJson });
}
