import { type Command, Option } from "commander";
import type { InstallOptions, InstallReport, Repository } from "../../repository/index.js";
import { tuneForShortWork } from "../engine-tuning.js";
import { withProgress } from "../progress.js";
import { untilStopped } from "../stop-signal.js";
import { withRepository } from "./client.js";
import { addOmitted } from "./parsers.js";
import { projectCommand, type ProjectFlags, projectOptionsOf } from "./resolve.js";
import { withSpellings } from "./spellings.js";

const NOTHING_GLOBAL = "Rookery installs nothing globally. To run a bundle's command anywhere, use rookery dlx NAME.";

/** What every command that installs takes. */
export interface InstallFlags extends ProjectFlags {
  readonly omit?: InstallOptions["omit"];
  readonly prod?: boolean;
  readonly noOptional?: boolean;
  readonly ignoreScripts?: boolean;
  readonly ownScripts?: boolean;
  readonly lockfileOnly?: boolean;
  readonly dryRun?: boolean;
}

export function installingCommand(program: Command, name: string): Command {
  const command = projectCommand(program, name, { kinds: false })
    .optionsGroup("Install options:")
    .option("--lockfile-only", "write package.json and the lock, and leave node_modules as it is")
    .option("--dry-run", "report what would change, and write nothing in the project")
    .option("--omit <dev|optional>", "leave these dependencies out of node_modules; may be repeated", addOmitted)
    .option("--ignore-scripts", "run no script at all, be it a bundle's or the project's")
    .addOption(
      new Option("--own-scripts", "run the project's own scripts, even if it began with a lock of format 1").conflicts(
        "ignoreScripts",
      ),
    )
    .optionsGroup("Options:");
  return withSpellings(command, {
    "--package-lock-only": { lockfileOnly: true },
    "--legacy-peer-deps": { lenientPeers: true },
    "--no-audit": {},
    "--no-fund": {},
    "-g, --global": {},
  }).on("option:global", () => command.error(`error: ${NOTHING_GLOBAL}`));
}

/** Not for every installing command: to `update` or `audit`, these flags would say what to work on. */
export function withOmittingFlags(command: Command): Command {
  command.addOption(new Option("--prod", "the same as --omit dev").helpGroup("Install options:"));
  return withSpellings(command, { "--production": { prod: true }, "--no-optional": {} });
}

export function installOptionsOf(flags: InstallFlags): InstallOptions {
  const omitted = new Set(flags.omit);
  if (flags.prod) omitted.add("dev");
  if (flags.noOptional) omitted.add("optional");
  const omit = omitted.size > 0 ? [...omitted] : flags.omit;
  const { ignoreScripts, ownScripts = "auto", lockfileOnly, dryRun } = flags;
  return { ...projectOptionsOf(flags), omit, ignoreScripts, ownScripts, lockfileOnly, dryRun };
}

/** Runs an install with progress, and prints its report. A signal aborts the install, and lets it clean up. */
export async function changeProject(
  flags: InstallFlags,
  work: (repository: Repository, options: InstallOptions) => Promise<InstallReport>,
): Promise<void> {
  tuneForShortWork();
  const report = await withRepository(flags, (repository) =>
    untilStopped((signal) =>
      withProgress((onProgress) => work(repository, { ...installOptionsOf(flags), onProgress, signal })),
    ),
  );
  const { printReport } = await import("../install-report.js");
  if (report) printReport(report, flags.json);
}
