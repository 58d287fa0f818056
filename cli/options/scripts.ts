// What `run`, `test`, `start` and `exec` share.
import type { Command } from "commander";
import type { Repository, RunScriptOptions, ScriptOutputLine, ScriptsReport } from "../../repository/index.js";
import { labelled } from "../../repository/project/scripts/labelled-output.js";
import { printJson, printNote } from "../output.js";
import { endLike, formatRuns } from "../reports/scripts.js";
import { type ClientOptions, withRepository } from "./client.js";
import { addMemberOptions, filterOptionsOf, type MemberFlags } from "./members.js";
import { wholeNumberFrom } from "./parsers.js";

export interface ScriptFlags extends ClientOptions, MemberFlags {
  readonly jobs?: number;
  readonly parallel?: boolean;
  readonly bail: boolean;
  readonly ifPresent?: boolean;
  readonly silent?: boolean;
}

export function addRunningOptions(command: Command): Command {
  return addMemberOptions(command)
    .optionsGroup("Running options:")
    .option("--jobs <number>", "how many members run at once (default: the number of cores)", wholeNumberFrom(1))
    .option("--parallel", "start all members at once, in no order; implies --recursive")
    .option("--no-bail", "let the other members run on after a failure")
    .option("-s, --silent", "print no warning and no summary")
    .optionsGroup("Options:");
}

export function addScriptOptions(command: Command): Command {
  return addRunningOptions(command).option("--if-present", "do nothing if there is no such script");
}

/** For a command that takes no other client option. */
export function addJsonOption(command: Command): Command {
  return command.option("--json", "print a report, or the error, as JSON; the program's output goes to standard error");
}

/** `test` or `start`. */
export function addScriptCommand(program: Command, name: string): Command {
  const command = addJsonOption(addScriptOptions(program.command(name)))
    .argument("[args...]", "passed on to the script")
    .action((args: string[], flags: ScriptFlags) =>
      runAndReport(flags, (repository, options) => repository.runScript(name, { ...options, args })),
    );
  return passOnWords(command, (words) => words.foreignFlag);
}

/** To commander this is no flag. */
const NEGATIVE_NUMBER = /^-\d*\.?\d+(?:e[+-]?\d+)?$/;

/** Places in a command's words. Each is undefined if there is no such word before a `--`. */
interface Places {
  /** The first word that is neither a flag nor a flag's value. */
  readonly operand: number | undefined;
  /** The first flag that the command does not have. */
  readonly foreignFlag: number | undefined;
}

/** Makes a command parse its words as if a `--` stood at the place that `choose` gives. */
export function passOnWords(
  command: Command,
  choose: (places: Places, words: readonly string[]) => number | undefined,
): Command {
  // The program reads the words first, and would take a `--version` among them for its own.
  const { parent: program } = command;
  if (!program) return command;
  const parse = program.parseOptions.bind(program);
  program.parseOptions = (line) => {
    const [name, ...words] = line;
    if (name !== command.name()) return parse(line);
    const place = choose(placesIn(words, command), words);
    return parse(place === undefined ? line : [name, ...words.toSpliced(place, 0, "--")]);
  };
  return command;
}

function placesIn(words: readonly string[], command: Command): Places {
  const options = command.createHelp().visibleOptions(command);
  let operand: number | undefined;
  for (let place = 0; place < words.length && words[place] !== "--"; place++) {
    const word = words[place] ?? "";
    const [, flag, value] = /^(--[^=]+|-.)(.+)?$/s.exec(word) ?? [];
    const option = options.find(({ short, long }) => flag === short || flag === long);
    if (flag === undefined || NEGATIVE_NUMBER.test(word)) operand ??= place;
    else if (!option || (value !== undefined && !option.required)) return { operand, foreignFlag: place };
    else if (option.required && value === undefined) place++;
  }
  return { operand, foreignFlag: undefined };
}

/** Prints the report, and ends as the first failure did. */
export async function runAndReport(
  flags: ScriptFlags,
  run: (repository: Repository, options: RunScriptOptions) => Promise<ScriptsReport>,
): Promise<void> {
  const { jobs, parallel, bail, ifPresent, silent, json } = flags;
  const options: RunScriptOptions = {
    ...filterOptionsOf(flags),
    ...{ jobs, parallel, bail, ifPresent },
    onOutput: json ? writeToStandardError : undefined,
    onWarning: silent ? () => undefined : undefined,
  };
  const report = await withRepository(flags, (repository) => run(repository, options));
  if (json) printJson(report);
  else if (report.runs.length > 1 && !silent) printNote(formatRuns(report.runs));
  endLike(report);
}

function writeToStandardError(line: ScriptOutputLine): void {
  process.stderr.write(labelled(line));
}
