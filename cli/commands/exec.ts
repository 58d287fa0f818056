import type { Command } from "commander";
import { nonEmpty } from "../options/parsers.js";
import { addJsonOption, addRunningOptions, passOnWords, runAndReport, type ScriptFlags } from "../options/scripts.js";

export function addExecCommand(program: Command): void {
  const command = addJsonOption(addRunningOptions(program.command("exec")))
    .description("run an installed command")
    .argument("<command>", "a command in node_modules/.bin, or on the PATH", nonEmpty("Write a command's name."))
    .argument("[args...]", "passed on to the command, flags too")
    .action(exec);
  // npm's users write a `--` after the command, and pnpm's do not.
  passOnWords(command, ({ operand }, words) =>
    operand === undefined || words[operand + 1] === "--" ? undefined : operand,
  );
}

function exec(command: string, args: string[], flags: ScriptFlags): Promise<void> {
  return runAndReport(flags, (repository, options) => repository.exec(command, { ...options, args }));
}
