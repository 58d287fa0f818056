// Start-up stays short: only the named command's file is loaded, and that imports its machinery when it runs.
import { Command } from "commander";
import { rookeryVersion } from "../bundle/platform.js";
import { reportFailure, withoutPasswords } from "./failure.js";
import { habitIn } from "./habits.js";
import { printable, printNote } from "./output.js";

/** In the order of the help. */
const COMMANDS = new Map<string, () => Promise<(program: Command) => void>>([
  ["pack", async () => (await import("./commands/pack.js")).addPackCommand],
  ["publish", async () => (await import("./commands/publish.js")).addPublishCommand],
  ["inspect", async () => (await import("./commands/inspect.js")).addInspectCommand],
  ["local", async () => (await import("./commands/local.js")).addLocalCommand],
  ["login", async () => (await import("./commands/login.js")).addLoginCommand],
  ["logout", async () => (await import("./commands/logout.js")).addLogoutCommand],
  ["resolve", async () => (await import("./commands/resolve.js")).addResolveCommand],
  ["why", async () => (await import("./commands/why.js")).addWhyCommand],
  ["info", async () => (await import("./commands/info.js")).addInfoCommand],
  ["search", async () => (await import("./commands/search.js")).addSearchCommand],
  ["install", async () => (await import("./commands/install.js")).addInstallCommand],
  ["import", async () => (await import("./commands/import.js")).addImportCommand],
  ["add", async () => (await import("./commands/add.js")).addAddCommand],
  ["remove", async () => (await import("./commands/remove.js")).addRemoveCommand],
  ["update", async () => (await import("./commands/update.js")).addUpdateCommand],
  ["run", async () => (await import("./commands/run.js")).addRunCommand],
  ["build", async () => (await import("./commands/build.js")).addBuildCommand],
  ["store", async () => (await import("./commands/store.js")).addStoreCommand],
  ["config", async () => (await import("./commands/config.js")).addConfigCommand],
  ["serve", async () => (await import("./commands/serve.js")).addServeCommand],
  ["admin", async () => (await import("./commands/admin.js")).addAdminCommand],
]);

const program = new Command("rookery")
  .description("Publish, resolve, run and host bundles for Node.js.")
  .version(rookeryVersion())
  .showHelpAfterError("(add --help for usage)")
  .configureOutput({ outputError: (text, write) => write(printable(withoutPasswords(text))) })
  .exitOverride();

// Help, and the suggestions after a mistyped name, need them all.
const named = COMMANDS.get(process.argv[2] ?? "");
const needed = named ? [named] : [...COMMANDS.values()];
for (const addCommand of await Promise.all(needed.map((load) => load()))) addCommand(program);

// Read from the raw arguments, since wrong usage is reported before any option is parsed.
const json = process.argv.find((argument) => argument === "--json" || argument === "--") === "--json";

try {
  const habit = named ? undefined : habitIn(process.argv.slice(2), [...COMMANDS.keys()]);
  if (habit !== undefined) program.error(`error: ${habit}`);
  await program.parseAsync();
} catch (error) {
  // Under `run`, standard output is the program's alone.
  const printJson = program.args[0] === "run" ? (value: unknown) => printNote(JSON.stringify(value)) : undefined;
  process.exitCode = reportFailure(error, { json, printJson });
}
