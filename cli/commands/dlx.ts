import type { Command } from "commander";
import { allowScriptsOption, binOption, type BundleCommandFlags, runOptionsOf } from "../options/bundle-command.js";
import { withRepository } from "../options/client.js";
import { resolvingCommand } from "../options/resolve.js";
import { withProgress } from "../progress.js";

interface Options extends BundleCommandFlags {
  readonly package?: readonly string[];
}

export function addDlxCommand(program: Command): void {
  resolvingCommand(program.enablePositionalOptions(), "dlx")
    .description("fetch a bundle and run its command, whatever the project declares")
    .argument("<spec>", "such as acme.lint or acme.lint@^1; with --package, a command")
    .argument("[args...]", "passed on to the program, with all flags that follow the spec")
    .option("-p, --package <spec>", "fetch this bundle, and put its commands on the PATH; may be repeated", addSpec)
    .addOption(binOption().conflicts("package"))
    .addOption(allowScriptsOption())
    .option("-y, --yes", "ask nothing, which is also the default")
    .passThroughOptions()
    .action(dlx);
}

async function dlx(spec: string, args: string[], options: Options): Promise<void> {
  process.exitCode = await withRepository(options, (repository) =>
    withProgress((onProgress) =>
      repository.dlx(spec, { ...runOptionsOf(options), args, packages: options.package, onProgress }),
    ),
  );
}

/** A range may hold commas. */
function addSpec(spec: string, earlier: readonly string[] = []): string[] {
  return [...earlier, spec];
}
