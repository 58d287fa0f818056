import type { Command } from "commander";
import { type ClientOptions, clientCommand, withRepository } from "../client-options.js";
import { withProgress } from "../progress.js";

interface Options extends ClientOptions {
  readonly bin?: string;
}

export function addRunCommand(program: Command): void {
  clientCommand(program, "run")
    .description("resolve a bundle, fetch what is missing, and run its command")
    .usage("[options] <spec> [-- args...]")
    .argument("<spec>", "such as acme.lint, acme.lint@^1 or acme.lint-v1.2")
    .argument("[args...]", "passed on to the program")
    .option("--bin <name>", "which of the bundle's commands (default: the one that npx would pick)")
    .action(run);
}

async function run(spec: string, args: string[], options: Options): Promise<void> {
  process.exitCode = await withRepository(options, (repository) =>
    withProgress((onProgress) => repository.run(spec, { args, bin: options.bin, onProgress })),
  );
}
