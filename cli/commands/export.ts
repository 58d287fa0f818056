import type { Command } from "commander";
import { clientCommand, type ClientOptions, withRepository } from "../options/client.js";
import { printResult, printWarning } from "../output.js";
import { withProgress } from "../progress.js";
import { untilStopped } from "../stop-signal.js";

interface Flags extends ClientOptions {
  readonly rewrite?: boolean;
  readonly force?: boolean;
}

export function addExportCommand(program: Command): void {
  clientCommand(program, "export")
    .description("write a package-lock.json of the locked versions, for npm ci and for scanners")
    .option("--rewrite", "also put the manifests into npm's terms: members, overrides, workspace: and catalog:")
    .option("--force", "replace a package-lock.json that has other content")
    .action(exportLock);
}

async function exportLock(flags: Flags): Promise<void> {
  const { rewrite, force } = flags;
  const report = await withRepository(flags, (repository) =>
    untilStopped((signal) =>
      withProgress((onProgress) => repository.exportLock({ rewrite, force, onProgress, signal })),
    ),
  );
  if (!report) return;
  const { path, upToDate, bundles, rewritten, obstacles, warnings } = report;
  printResult(flags, report, [
    ...rewritten.map((manifest) => `~ ${manifest}`),
    `${upToDate ? "Up to date:" : "Wrote"} ${path}, with ${bundles} ${bundles === 1 ? "bundle" : "bundles"}`,
  ]);
  for (const line of warnings) printWarning(line);
  for (const line of obstacles) printWarning(`not ready for npm ci: ${line}`);
}
