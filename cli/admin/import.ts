import type { Command } from "commander";
import type { ImportReport } from "../../server/operations/verdaccio/report.js";
import { nonEmpty, nonEmptyPath } from "../options/parsers.js";
import { settingSources, stateCommand, type StateOptions, stateSettings } from "../options/state.js";
import { oneLine, printResult, printWarning } from "../output.js";

interface ImportFlags extends StateOptions {
  readonly htpasswd?: string;
  readonly dryRun?: boolean;
}

export function addImportCommand(admin: Command): void {
  stateCommand(admin, "import")
    .description("take over the packages and users of a Verdaccio storage folder; it can be run again")
    .argument("<folder>", "what `storage:` names in Verdaccio's config.yaml", nonEmptyPath)
    .option(
      "--htpasswd <file>",
      "Verdaccio's file of users (default: the one in or beside the folder)",
      nonEmpty("Name a file."),
    )
    .option("--dry-run", "check and report, but write nothing")
    .action(async (folder: string, options: ImportFlags) => {
      const { importVerdaccio } = await import("../../server/operations/verdaccio/import.js");
      const { readLimits } = await import("../../server/settings/settings.js");
      const { htpasswd, dryRun, config } = options;
      const limits = readLimits(await settingSources({}, config));
      const report = await importVerdaccio(await stateSettings(options), folder, {
        htpasswd,
        dryRun,
        limits,
        onWarning: printWarning,
      });
      printResult(options, report, formatReport(report));
      if (report.leftOut.length > 0) process.exitCode = 1;
    });
}

function formatReport({ dryRun, htpasswd, group, imported, alreadyHere, cached, leftOut }: ImportReport): string[] {
  const publishers =
    group === null
      ? "Only owners and administrators may publish the imported bundles."
      : `The imported users are in the group ${group}, which may publish the imported bundles outside reserved scopes.`;
  return [
    ...cached.map((name) => oneLine(`left out: ${name}: It was only cached from an uplink`)),
    ...leftOut.map(({ subject, reason }) => oneLine(`left out: ${subject}: ${reason}`)),
    `${dryRun ? "would import" : "imported"}: ${formatCounts(imported)}`,
    `already here: ${formatCounts(alreadyHere)}`,
    htpasswd === null ? "users: no htpasswd file was found; name one with --htpasswd" : `users: from ${htpasswd}`,
    "",
    "Verdaccio's access rules and tokens do not carry over: everyone logs in again.",
    "Anyone may read the imported bundles, unless the server is --private or you restrict them.",
    publishers,
  ];
}

/** Each key is a plural noun, and loses its `s` for a count of one. */
function formatCounts(counts: Readonly<Record<string, number>>): string {
  const parts = Object.entries(counts).map(
    ([things, count]) => `${count} ${count === 1 ? things.slice(0, -1) : things}`,
  );
  return parts.join(", ");
}
