import type { Command } from "commander";
import { quoteLines } from "../../bundle/errors.js";
import type { SkippedScripts } from "../../repository/index.js";
import { withRepository } from "../options/client.js";
import { changeProject, type InstallFlags, installingCommand, installOptionsOf } from "../options/install.js";
import { print, printResult } from "../output.js";
import { withProgress } from "../progress.js";

interface Options extends InstallFlags {
  readonly all?: boolean;
}

export function addApproveCommand(program: Command): void {
  installingCommand(program, "approve")
    .description("list the install scripts that are skipped, or allow them and install")
    .argument("[name...]", "the bundles whose scripts to allow, as NAME or NAME@VERSION")
    .option("--all", "allow all that are listed")
    .action((names: string[], flags: Options, command: Command) => {
      if (flags.all && names.length > 0) command.error("error: give names or --all, and not both");
      return flags.all || names.length > 0 ? approve(names, flags) : list(flags);
    });
}

async function list(flags: Options): Promise<void> {
  const skipped = await withRepository(flags, (repository) =>
    withProgress((onProgress) => {
      const options = { ...installOptionsOf(flags), onProgress };
      return repository.listSkippedScripts(options);
    }),
  );
  const advice = "To allow and run them: rookery approve NAME..., or rookery approve --all";
  printResult(
    flags,
    { skipped },
    skipped.length > 0 ? [...skipped.flatMap(linesOf), advice] : "No install script is skipped",
  );
}

function linesOf({ id, entry, scripts }: SkippedScripts): string[] {
  return [
    id.startsWith(`${entry}@`) ? id : `${id} from ${entry}`,
    ...scripts.flatMap(({ event, command, bundled }) => {
      const label = `  ${event}${bundled === undefined ? "" : ` of ${bundled}`}:`;
      return /[\r\n]/.test(command)
        ? [label, ...quoteLines(command).map((line) => `  ${line}`)]
        : `${label} ${command}`;
    }),
  ];
}

function approve(names: readonly string[], flags: Options): Promise<void> {
  return changeProject(flags, async (repository, options) => {
    const chosen = flags.all ? (await repository.listSkippedScripts(options)).map(({ entry }) => entry) : names;
    const report = await repository.approve(chosen, options);
    const verb = flags.dryRun ? "Would allow" : "Allowed";
    const lines = report.approved.map(({ entry, file, setting }) => `${verb} ${entry}, under ${setting} in ${file}`);
    if (!flags.json) print(lines.length > 0 ? lines : "Nothing new to allow");
    return report;
  });
}
