import { type Command, Option } from "commander";
import { printCompromises } from "../compromises.js";
import { withRepository } from "../options/client.js";
import { addNames } from "../options/parsers.js";
import { type ResolveFlags, resolveOptionsOf, resolvingCommand } from "../options/resolve.js";
import { printWarning } from "../output.js";
import { withProgress } from "../progress.js";

interface Options extends ResolveFlags {
  readonly package?: readonly string[];
  readonly bin?: string;
  readonly allowScripts?: readonly string[];
}

export function addDlxCommand(program: Command): void {
  resolvingCommand(program.enablePositionalOptions(), "dlx")
    .description("fetch a bundle and run its command, whatever the project declares")
    .argument("<spec>", "such as acme.lint or acme.lint@^1; with --package, a command")
    .argument("[args...]", "passed on to the program, with all flags that follow the spec")
    .option("-p, --package <spec>", "fetch this bundle, and put its commands on the PATH; may be repeated", addSpec)
    .addOption(
      new Option("--bin <name>", "which of the bundle's commands (default: the one that npx would pick)").conflicts(
        "package",
      ),
    )
    .option(
      "--allow-scripts <names>",
      "let these packages, such as a,b, run their install scripts; may be repeated",
      addNames,
    )
    .option("-y, --yes", "ask nothing, which is also the default")
    .passThroughOptions()
    .action(dlx);
}

async function dlx(spec: string, args: string[], options: Options): Promise<void> {
  const { package: packages, bin, allowScripts } = options;
  process.exitCode = await withRepository(options, (repository) =>
    withProgress((onProgress) =>
      repository.dlx(spec, {
        ...resolveOptionsOf(options),
        ...{ args, packages, bin, allowScripts, onProgress, onWarning: printWarning },
        onScriptsSkipped(ids) {
          printWarning(`skipped the install scripts of ${ids.join(", ")}; to run them, add --allow-scripts NAME`);
        },
        onResolved: (resolution) => printCompromises(resolution, { otherPlatforms: false }),
      }),
    ),
  );
}

/** A range may hold commas. */
function addSpec(spec: string, earlier: readonly string[] = []): string[] {
  return [...earlier, spec];
}
