// Parses the command line, runs the command, and turns a failure into a message and an exit status.
import { Command } from "commander";
import { rookeryVersion } from "../bundle/platform.js";
import { addAllCommands, COMMANDS } from "./commands/index.js";
import { reportFailure, withoutPasswords } from "./failure.js";
import { printableLines, printNote } from "./output.js";
import { withCommandFirst, withoutAlias } from "./usage/command-line.js";
import { programHelp } from "./usage/help.js";

const DESCRIPTION = "Install, run, build, publish and host bundles for Node.js.";

const program = new Command("rookery")
  .version(rookeryVersion())
  .showHelpAfterError("(add --help for usage)")
  .configureOutput({ outputError: (text, write) => write(printableLines(withoutPasswords(text).split("\n"))) })
  .exitOverride();

program.helpInformation = () => programHelp(DESCRIPTION);

const typed = withoutAlias(process.argv.slice(2));
const loadCommand = COMMANDS.get(typed[0] ?? "");
if (loadCommand) (await loadCommand())(program);
else await addAllCommands(program);
const words = loadCommand ? typed : withCommandFirst(typed, program);

// Read from the raw arguments, since wrong usage is reported before any option is parsed.
const json = process.argv.find((argument) => argument === "--json" || argument === "--") === "--json";

try {
  await program.parseAsync(words, { from: "user" });
} catch (error) {
  // There, standard output belongs to the bundle's command.
  const printJson = ["run", "dlx"].includes(words[0] ?? "")
    ? (value: unknown) => printNote(JSON.stringify(value))
    : undefined;
  process.exitCode = reportFailure(error, { json, printJson });
}
