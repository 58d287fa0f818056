import type { Command } from "commander";
import { withRepository } from "../client-options.js";
import { printCompromises } from "../compromises.js";
import { withProgress } from "../progress.js";
import { type ResolveFlags, resolveOptionsOf, resolvingCommand } from "../resolve-options.js";

interface Options extends ResolveFlags {
  readonly bin?: string;
}

export function addRunCommand(program: Command): void {
  resolvingCommand(program, "run")
    .description("resolve a bundle, fetch what is missing, and run its command")
    .usage("[options] <spec> [-- args...]")
    .argument("<spec>", "such as acme.lint, acme.lint@^1 or acme.lint-v1.2")
    .argument("[args...]", "passed on to the program")
    .option("--bin <name>", "which of the bundle's commands (default: the one that npx would pick)")
    .action(run);
}

async function run(spec: string, args: string[], options: Options): Promise<void> {
  process.exitCode = await withRepository(options, (repository) =>
    withProgress((onProgress, clearLine) =>
      repository.run(spec, {
        ...resolveOptionsOf(options),
        args,
        bin: options.bin,
        onProgress,
        onResolved(resolution) {
          clearLine();
          printCompromises(resolution, { otherPlatforms: false });
        },
      }),
    ),
  );
}
