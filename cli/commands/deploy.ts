import { type Command, Option } from "commander";
import { clientCommand, withRepository } from "../options/client.js";
import { nonEmptyPath } from "../options/parsers.js";
import { addShippingOptions, type ShippingFlags, shippingOptionsOf } from "../options/shipping.js";
import { printResult, printWarning } from "../output.js";
import { withProgress } from "../progress.js";
import { untilStopped } from "../stop-signal.js";

interface Flags extends ShippingFlags {
  readonly ignoreScripts?: boolean;
  readonly ownScripts?: boolean;
}

export function addDeployCommand(program: Command): void {
  addShippingOptions(clientCommand(program, "deploy"), "leave out devDependencies, as a deployment always does")
    .description("write one member and its production dependencies into a folder that runs anywhere")
    .argument("<dir>", "a folder that is empty, or not there yet", nonEmptyPath)
    .option("--ignore-scripts", "run no script at all, be it a bundle's or a member's")
    .addOption(
      new Option("--own-scripts", "run the members' install scripts, whatever the settings say").conflicts(
        "ignoreScripts",
      ),
    )
    .option("--no-own-scripts", "run the allowed install scripts of bundles, but none of the members")
    .action(deploy);
}

async function deploy(folder: string, flags: Flags): Promise<void> {
  const { ignoreScripts, ownScripts = "auto" } = flags;
  const options = { ...shippingOptionsOf(flags), ignoreScripts, ownScripts } as const;
  const report = await withRepository(flags, (repository) =>
    untilStopped((signal) =>
      withProgress((onProgress) => repository.deploy(folder, { ...options, onProgress, signal })),
    ),
  );
  if (!report) return;
  const { member, bundles, warnings } = report;
  printResult(
    flags,
    report,
    `Deployed ${member} to ${report.folder}, with ${bundles} ${bundles === 1 ? "bundle" : "bundles"}`,
  );
  for (const line of warnings) printWarning(line);
}
