import type { Command } from "commander";
import { RookeryError } from "../../bundle/errors.js";
import type { ProjectScript } from "../../repository/index.js";
import { reportFailure } from "../failure.js";
import { allowScriptsOption, binOption, type BundleCommandFlags, runOptionsOf } from "../options/bundle-command.js";
import { overlayOption, withRepository } from "../options/client.js";
import { filterOptionsOf, picksMembers } from "../options/members.js";
import { resolvingCommand } from "../options/resolve.js";
import { addScriptOptions, passOnWords, runAndReport, type ScriptFlags } from "../options/scripts.js";
import { oneLine, printNote, printResult, printWarning } from "../output.js";
import { withProgress } from "../progress.js";

interface Options extends BundleCommandFlags, ScriptFlags {
  readonly script?: boolean;
  readonly overlay?: boolean;
}

/** The flags that mean nothing to a script, and those that mean nothing to a bundle. */
const BUNDLE_FLAGS =
  /^--(?:bin|allow-scripts|server|offline|strict-peers|lenient-peers|prefer|prefer-offline|timeout-ms|override|kinds)$/;
const SCRIPT_FLAGS = /^--(?:jobs|no-bail|silent)$/;

export function addRunCommand(program: Command): void {
  /** Only a script takes its flags without a `--`. */
  let passedFlag: string | undefined;
  const command = addScriptOptions(resolvingCommand(program, "run"))
    .description("run a script of the project, or fetch a bundle and run its command")
    .usage("[options] [spec] [-- args...]")
    .argument(
      "[spec]",
      "a script's name, or a spec such as acme.lint, acme.lint@^1 or acme.lint-v1.2; with none, list the scripts",
    )
    .argument("[args...]", "passed on to the program")
    .option("--script", "take the name as a script's, even if it is a dependency's too")
    .addOption(binOption())
    .addOption(allowScriptsOption())
    .addOption(overlayOption())
    .showHelpAfterError("(add --help for usage; the program's own flags go after --)")
    .action((spec: string | undefined, args: string[]) =>
      spec === undefined ? list(command) : run(spec, args, command, passedFlag),
    );
  passOnWords(command, ({ operand, foreignFlag }, words) => {
    if (operand === undefined || foreignFlag === undefined) return undefined;
    passedFlag = words[foreignFlag];
    return foreignFlag;
  });
}

async function run(spec: string, args: string[], command: Command, passedFlag: string | undefined): Promise<void> {
  const options = command.opts<Options>();
  const { isScriptName, undeclaredBundle } = await import("../../repository/project/scripts/meaning.js");
  const isOnlyScript = options.script ?? options.ifPresent ?? options.parallel ?? picksMembers(options);
  if (isOnlyScript || isScriptName(spec, process.cwd())) return runScript(spec, args, command);

  const undeclared = process.stdin.isTTY && process.stderr.isTTY && undeclaredBundle(spec, process.cwd());
  const script = undeclared ? await askAbout(spec, undeclared.nearestScript) : undefined;
  if (script !== undefined) return runScript(script, args, command);
  if (passedFlag !== undefined) command.error(`error: unknown option '${passedFlag}'`);
  return runBundle(spec, args, command);
}

/** Gives the script to run instead, or undefined to run the bundle. */
async function askAbout(spec: string, nearestScript: string | undefined): Promise<string | undefined> {
  const { choose } = await import("../questions.js");
  printNote([
    `${spec} is neither a script nor a dependency of this project.`,
    ...(nearestScript === undefined ? [] : [`  s  run the nearest script, ${nearestScript}`]),
    `  y  fetch the bundle ${spec}, and run it`,
  ]);
  const answer = await choose(`Fetch it? [y/N${nearestScript === undefined ? "" : "/s"}]`);
  if (answer === "y" || answer === "yes") return undefined;
  if (answer === "s" && nearestScript !== undefined) return nearestScript;
  throw new RookeryError("NOT_FOUND", `Nothing was run for ${spec}`, {
    hint: "`rookery dlx` runs a bundle without asking.",
  });
}

async function runScript(name: string, args: string[], command: Command): Promise<void> {
  const flags = command.opts<Options>();
  for (const flag of flagsGiven(command, BUNDLE_FLAGS)) {
    printWarning(`${flag} is for bundles, and ${name} is a script; to pass it on, write it after --`);
  }
  if (flags.overlay) printWarning((await import("../../repository/project/up-to-date.js")).OVERLAY_IS_NOT_INSTALLED);
  try {
    await runAndReport(flags, (repository, options) => repository.runScript(name, { ...options, args }));
  } catch (error) {
    // Unlike a bundle's, a script's JSON is on standard output, so its errors are too.
    process.exitCode = reportFailure(error, { json: flags.json ?? false });
  }
}

async function runBundle(spec: string, args: string[], command: Command): Promise<void> {
  const options = command.opts<Options>();
  for (const flag of flagsGiven(command, SCRIPT_FLAGS)) {
    printWarning(`${flag} is for scripts, and ${spec} is a bundle; to pass it on, write it after --`);
  }
  process.exitCode = await withRepository(options, (repository) =>
    withProgress((onProgress) =>
      repository.run(spec, { ...runOptionsOf(options), args, overlay: options.overlay, onProgress }),
    ),
  );
}

function flagsGiven(command: Command, among: RegExp): string[] {
  const given = command.options.filter((option) => command.getOptionValueSource(option.attributeName()) === "cli");
  return given.flatMap(({ long = "" }) => (among.test(long) ? long : []));
}

async function list(command: Command): Promise<void> {
  const options = command.opts<Options>();
  if (options.bin !== undefined) command.error("error: missing required argument 'spec'");
  const scripts = await withRepository(options, (repository) => repository.listScripts(filterOptionsOf(options)));
  printResult(options, { scripts }, scripts.length > 0 ? formatScripts(scripts, picksMembers(options)) : "No scripts");
}

function formatScripts(scripts: readonly ProjectScript[], byMember: boolean): string[] {
  const width = scripts.reduce((widest, { name }) => Math.max(widest, name.length), 0);
  return scripts.flatMap(({ member, name, command }, place) => {
    const line = `${name.padEnd(width)}  ${oneLine(command)}`.trimEnd();
    if (!byMember) return line;
    return scripts[place - 1]?.member === member ? `  ${line}` : [member, `  ${line}`];
  });
}
