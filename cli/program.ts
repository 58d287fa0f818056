// Parses the command line, runs the command, and turns a failure into a message and an exit status.
import { Command } from "commander";
import { rookeryVersion } from "../bundle/platform.js";
import { addAllCommands, COMMANDS } from "./commands/index.js";
import { reportFailure, withoutPasswords } from "./failure.js";
import { printableLines, printNote } from "./output.js";

const PROGRAM_FLAGS = ["-h", "--help", "-V", "--version", "--"];

/** Advice for a command line that starts with another manager's command, or with a flag that belongs after ours. */
function adviceFor([first = "", ...rest]: readonly string[]): string | undefined {
  const command = rest.find((word) => COMMANDS.has(word));
  if (command === undefined || !first.startsWith("-") || PROGRAM_FLAGS.includes(first)) return undefined;
  return `flags go after the command, as in rookery ${command} ${first.replace(/=.*/s, "")}`;
}

const program = new Command("rookery")
  .description("Publish, resolve, run and host bundles for Node.js.")
  .version(rookeryVersion())
  .showHelpAfterError("(add --help for usage)")
  .configureOutput({ outputError: (text, write) => write(printableLines(withoutPasswords(text).split("\n"))) })
  .exitOverride();

const loadCommand = COMMANDS.get(process.argv[2] ?? "");
if (loadCommand) (await loadCommand())(program);
else await addAllCommands(program);

// Read from the raw arguments, since wrong usage is reported before any option is parsed.
const json = process.argv.find((argument) => argument === "--json" || argument === "--") === "--json";

try {
  const advice = adviceFor(process.argv.slice(2));
  if (advice !== undefined) program.error(`error: ${advice}`);
  await program.parseAsync();
} catch (error) {
  // Under `run`, standard output belongs to the bundle's command.
  const printJson = program.args[0] === "run" ? (value: unknown) => printNote(JSON.stringify(value)) : undefined;
  process.exitCode = reportFailure(error, { json, printJson });
}
