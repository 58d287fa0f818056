import type { Command } from "commander";
import { clientCommand, type ClientOptions, withRepository } from "../options/client.js";
import { withSpellings } from "../options/spellings.js";
import { printResult, printWarning } from "../output.js";
import { withProgress } from "../progress.js";
import { untilStopped } from "../stop-signal.js";

interface Flags extends ClientOptions {
  readonly rewrite?: boolean;
}

export function addExportCommand(program: Command): void {
  // npm needs every member in its lock.
  withSpellings(clientCommand(program, "export"), { "-r, --recursive": {}, "--workspaces": {} })
    .description("write a package-lock.json of the locked versions, for npm ci and for scanners")
    .option("--rewrite", "also put the manifests into npm's terms: members, overrides, workspace: and catalog:")
    .action(exportLock);
}

async function exportLock(flags: Flags): Promise<void> {
  const { rewrite } = flags;
  const report = await withRepository(flags, (repository) =>
    untilStopped((signal) => withProgress((onProgress) => repository.exportLock({ rewrite, onProgress, signal }))),
  );
  if (!report) return;
  const { path, upToDate, replaced, bundles, rewritten, obstacles, warnings } = report;
  const outcome = replaced ? "Replaced" : "Wrote";
  printResult(flags, report, [
    ...rewritten.map((manifest) => `~ ${manifest}`),
    `${upToDate ? "Up to date:" : outcome} ${path}, with ${bundles} ${bundles === 1 ? "bundle" : "bundles"}`,
  ]);
  for (const line of warnings) printWarning(line);
  for (const line of obstacles) printWarning(`not ready for npm ci: ${line}`);
}
