import type { Command } from "commander";
import { printCompromises } from "../compromises.js";
import { overlayOption, withRepository } from "../options/client.js";
import { addNames } from "../options/parsers.js";
import { type ResolveFlags, resolveOptionsOf, resolvingCommand } from "../options/resolve.js";
import { printWarning } from "../output.js";
import { withProgress } from "../progress.js";

interface Options extends ResolveFlags {
  readonly bin?: string;
  readonly overlay?: boolean;
  readonly allowScripts?: readonly string[];
}

export function addRunCommand(program: Command): void {
  resolvingCommand(program, "run")
    .description("run a script of the project, or fetch a bundle and run its command")
    .usage("[options] <spec> [-- args...]")
    .argument("<spec>", "a script's name, or a spec such as acme.lint, acme.lint@^1 or acme.lint-v1.2")
    .argument("[args...]", "passed on to the program")
    .option("--bin <name>", "which of the bundle's commands (default: the one that npx would pick)")
    .option(
      "--allow-scripts <names>",
      "let these packages, such as a,b, run their install scripts; may be repeated",
      addNames,
    )
    .addOption(overlayOption())
    .showHelpAfterError("(add --help for usage; the program's own flags go after --)")
    .action(run);
}

async function run(spec: string, args: string[], options: Options): Promise<void> {
  const { findScript, runNamedScript } = await import("../../repository/project/scripts/named-script.js");
  const script = findScript(spec, process.cwd());
  if (script) {
    process.exitCode = await runNamedScript(script, args, { overlay: options.overlay, onWarning: printWarning });
    return;
  }
  process.exitCode = await withRepository(options, (repository) =>
    withProgress((onProgress) =>
      repository.run(spec, {
        ...resolveOptionsOf(options),
        args,
        bin: options.bin,
        overlay: options.overlay,
        allowScripts: options.allowScripts,
        onProgress,
        onScriptsSkipped(ids) {
          printWarning(`skipped the install scripts of ${ids.join(", ")}; to run them, add --allow-scripts NAME`);
        },
        onWarning(message) {
          printWarning(message);
        },
        onResolved(resolution) {
          printCompromises(resolution, { otherPlatforms: false });
        },
      }),
    ),
  );
}
