import type { Command } from "commander";
import { withRepository } from "../client-options.js";
import { printCompromises } from "../compromises.js";
import { printWarning } from "../output.js";
import { withProgress } from "../progress.js";
import { type ResolveFlags, resolveOptionsOf, resolvingCommand } from "../resolve-options.js";

interface Options extends ResolveFlags {
  readonly bin?: string;
  readonly allowScripts?: readonly string[];
}

export function addRunCommand(program: Command): void {
  resolvingCommand(program, "run")
    .description("resolve a bundle, fetch what is missing, and run its command")
    .usage("[options] <spec> [-- args...]")
    .argument("<spec>", "such as acme.lint, acme.lint@^1 or acme.lint-v1.2")
    .argument("[args...]", "passed on to the program")
    .option("--bin <name>", "which of the bundle's commands (default: the one that npx would pick)")
    .option(
      "--allow-scripts <names>",
      "let these packages, such as a,b, run their install scripts; may be repeated",
      addNames,
    )
    .action(run);
}

function addNames(text: string, earlier: readonly string[] = []): string[] {
  return [...earlier, ...text.split(",")];
}

async function run(spec: string, args: string[], options: Options): Promise<void> {
  process.exitCode = await withRepository(options, (repository) =>
    withProgress((onProgress, clearLine) =>
      repository.run(spec, {
        ...resolveOptionsOf(options),
        args,
        bin: options.bin,
        allowScripts: options.allowScripts,
        onProgress,
        onScriptsSkipped(ids) {
          clearLine();
          printWarning(`skipped the install scripts of ${ids.join(", ")}; to run them, add --allow-scripts NAME`);
        },
        onResolved(resolution) {
          clearLine();
          printCompromises(resolution, { otherPlatforms: false });
        },
      }),
    ),
  );
}
