import type { Command } from "commander";
import { withRepository } from "../options/client.js";
import { printResult, printWarning } from "../output.js";

interface Options {
  readonly scope?: string;
  readonly json?: boolean;
}

export function addInitCommand(program: Command): void {
  program
    .command("init")
    .description("write a first package.json in this folder")
    .option("--scope <scope>", "put the name in this scope, such as @acme (default: npm's scope setting)")
    .option("-y, --yes", "ask nothing, which is also the default")
    .option("--json", "print the result, or the error, as JSON")
    .showHelpAfterError("(add --help for usage; for a template, run rookery dlx create-NAME)")
    .action(init);
}

async function init(options: Options): Promise<void> {
  const report = await withRepository({}, (repository) => repository.init({ scope: options.scope }));
  const text = JSON.stringify(report.manifest, undefined, 2).split("\n");
  printResult(options, report, [`Wrote ${report.path}`, ...text]);
  for (const line of report.warnings) printWarning(line);
}
