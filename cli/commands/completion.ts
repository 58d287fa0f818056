import { Command } from "commander";
import { printResult } from "../output.js";
import { SHELL_SCRIPTS } from "../usage/shell-scripts.js";

export function addCompletionCommand(program: Command, addAllCommands: (program: Command) => Promise<void>): void {
  const completion = program.command("completion").description("print the script that completes commands in a shell");
  for (const [shell, script] of Object.entries(SHELL_SCRIPTS)) {
    completion
      .command(shell)
      .description(`for ${shell}`)
      .option("--json", "print the result as JSON")
      .action((flags: { readonly json?: boolean }) => printResult(flags, { script }, script.split("\n")));
  }
  completion
    .command("words", { hidden: true })
    .description("print what the last of these words may become; the scripts call this")
    .argument("[word...]", "what follows rookery")
    .action(async (words: string[]) => {
      const { completionsOf } = await import("../usage/completions.js");
      const all = new Command();
      await addAllCommands(all);
      const found = completionsOf(words, all, process.cwd());
      process.stdout.write(found.map(({ word, description }) => `${word}\t${description}\n`).join(""));
    });
}
