// Start-up stays near that of a bare `node`: a command's file only declares it, and imports its machinery when it runs.
import { Command } from "commander";
import { rookeryVersion } from "../bundle/platform.js";
import { addAddCommand } from "./commands/add.js";
import { addAdminCommand } from "./commands/admin.js";
import { addBuildCommand } from "./commands/build.js";
import { addConfigCommand } from "./commands/config.js";
import { addInfoCommand } from "./commands/info.js";
import { addInspectCommand } from "./commands/inspect.js";
import { addInstallCommand } from "./commands/install.js";
import { addLocalCommand } from "./commands/local.js";
import { addLoginCommand } from "./commands/login.js";
import { addLogoutCommand } from "./commands/logout.js";
import { addPackCommand } from "./commands/pack.js";
import { addPublishCommand } from "./commands/publish.js";
import { addRemoveCommand } from "./commands/remove.js";
import { addResolveCommand } from "./commands/resolve.js";
import { addRunCommand } from "./commands/run.js";
import { addSearchCommand } from "./commands/search.js";
import { addServeCommand } from "./commands/serve.js";
import { addStoreCommand } from "./commands/store.js";
import { addUpdateCommand } from "./commands/update.js";
import { addWhyCommand } from "./commands/why.js";
import { reportFailure, withoutPasswords } from "./failure.js";
import { printable, printNote } from "./output.js";

const program = new Command("rookery")
  .description("Publish, resolve, run and host bundles for Node.js.")
  .version(rookeryVersion())
  .showHelpAfterError("(add --help for usage)")
  .configureOutput({ outputError: (text, write) => write(printable(withoutPasswords(text))) })
  .exitOverride();

addPackCommand(program);
addPublishCommand(program);
addInspectCommand(program);
addLocalCommand(program);
addLoginCommand(program);
addLogoutCommand(program);
addResolveCommand(program);
addWhyCommand(program);
addInfoCommand(program);
addSearchCommand(program);
addInstallCommand(program);
addAddCommand(program);
addRemoveCommand(program);
addUpdateCommand(program);
addRunCommand(program);
addBuildCommand(program);
addStoreCommand(program);
addConfigCommand(program);
addServeCommand(program);
addAdminCommand(program);

// Read from the raw arguments, since wrong usage is reported before any option is parsed.
const json = process.argv.find((argument) => argument === "--json" || argument === "--") === "--json";

try {
  await program.parseAsync();
} catch (error) {
  // Under `run`, standard output is the program's alone.
  const printJson = program.args[0] === "run" ? (value: unknown) => printNote(JSON.stringify(value)) : undefined;
  process.exitCode = reportFailure(error, { json, printJson });
}
