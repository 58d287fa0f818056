// Writes the reference of commands and of errors from the sources, below the marker line of each page.
// With --check it writes nothing, and fails if a page is out of date.
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { Command } from "commander";
import { createPatch } from "diff";
import { build } from "esbuild";
import { format, resolveConfig } from "prettier";
import { BUILD_OPTIONS } from "./build-options.js";

const MARKER = "<!-- `npm run docs` writes the rest of this page. -->";

/** The sources are TypeScript, so they are bundled first: inside the package, where their dependencies are found. */
async function loadProgram() {
  mkdirSync("dist", { recursive: true });
  const outdir = mkdtempSync(resolve("dist/.docs-"));
  try {
    await build({ ...BUILD_OPTIONS, entryPoints: { commands: "cli/commands/index.ts" }, outdir });
    const { addAllCommands } = await import(pathToFileURL(join(outdir, "commands.js")).href);
    const program = new Command("rookery");
    await addAllCommands(program);
    return program;
  } finally {
    rmSync(outdir, { recursive: true, force: true });
  }
}

const code = (text) => `\`${text}\``;
const escape = (text) => text.replace(/[*<[]/g, "\\$&");
const nameOf = (command) => (command.parent.parent ? `${nameOf(command.parent)} ${command.name()}` : command.name());
const shownOptionsOf = ({ options }) => options.filter(({ hidden }) => !hidden);
const shownCommandsOf = (command) =>
  command
    .createHelp()
    .visibleCommands(command)
    .filter((each) => command.commands.includes(each));
const leavesOf = (command) => (command.commands.length > 0 ? shownCommandsOf(command).flatMap(leavesOf) : [command]);

/** Options that several commands share stand under a heading of their own in the help. */
const groupOf = ({ helpGroupHeading }) => (helpGroupHeading === "Options:" ? undefined : helpGroupHeading);

function usageOf(command) {
  const operands = command.registeredArguments.map((argument) => {
    const name = argument.name() + (argument.variadic ? "..." : "");
    return argument.required ? `<${name}>` : `[${name}]`;
  });
  return code([nameOf(command), ...operands].join(" "));
}

function describeOption({ flags, description, argChoices }) {
  const choices = argChoices ? `; one of ${argChoices.map(code).join(", ")}` : "";
  return `- ${code(flags)}: ${escape(description)}${choices}`;
}

function describeCommand(command) {
  const summaryOf = (each) => `${usageOf(each)}: ${escape(each.description())}`;
  const optionsOf = (each) =>
    shownOptionsOf(each)
      .filter((option) => !groupOf(option))
      .map(describeOption);
  const subcommands = shownCommandsOf(command)
    .flatMap(leavesOf)
    .flatMap((leaf) => [`- ${summaryOf(leaf)}`, ...optionsOf(leaf).map((line) => `  ${line}`)]);
  return [`### ${command.name()}`, summaryOf(command), [...optionsOf(command), ...subcommands].join("\n")].join("\n\n");
}

function describeGroup(program, heading) {
  const optionsOf = (command) => shownOptionsOf(command).filter((option) => groupOf(option) === heading);
  // A command stands for its subcommands if they all take the group.
  const takersIn = (command) =>
    leavesOf(command).every((leaf) => optionsOf(leaf).length > 0) ? [command] : command.commands.flatMap(takersIn);
  const takers = program.commands.flatMap(takersIn);
  return [
    `### ${heading.replace(":", "")}`,
    `For ${takers.map(nameOf).map(code).join(", ")}.`,
    optionsOf(leavesOf(takers[0])[0]).map(describeOption).join("\n"),
  ].join("\n\n");
}

function commandReference(program) {
  const headings = new Set(leavesOf(program).flatMap(({ options }) => options.flatMap((each) => groupOf(each) ?? [])));
  return [
    "## Each command",
    ...program.commands.map(describeCommand),
    "## Shared options",
    ...[...headings].map((heading) => describeGroup(program, heading)),
  ].join("\n\n");
}

function errorReference() {
  const members = readFileSync("bundle/errors.ts", "utf8").matchAll(/^(?: {2}\/\/ (.+)\n)? {2}\| "(\w+)"/gm);
  const items = [...members].map(([, meaning, name]) => {
    if (meaning === undefined) throw new Error(`${name} needs a comment of one line in bundle/errors.ts`);
    return `- ${code(name)}: ${meaning}`;
  });
  return items.join("\n");
}

const references = { "docs/commands.md": commandReference(await loadProgram()), "docs/errors.md": errorReference() };

for (const [path, reference] of Object.entries(references)) {
  const committed = readFileSync(path, "utf8");
  const [introduction] = committed.split(MARKER);
  const style = { ...(await resolveConfig(path)), filepath: path };
  const page = await format(`${introduction}${MARKER}\n\n${reference}\n`, style);
  if (!process.argv.includes("--check")) {
    writeFileSync(path, page);
  } else if (page !== committed) {
    console.error(
      `${createPatch(path, committed, page, "committed", "now")}\nRun \`npm run docs\`, and commit ${path}.`,
    );
    process.exitCode = 1;
  }
}
