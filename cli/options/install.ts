import { type Command, InvalidArgumentError, Option } from "commander";
import type { InstallOptions, InstallReport, Repository } from "../../repository/index.js";
import { withProgress } from "../progress.js";
import { untilStopped } from "../stop-signal.js";
import { withRepository } from "./client.js";
import { addNames } from "./parsers.js";
import { projectCommand, type ProjectFlags, projectOptionsOf } from "./resolve.js";

/** What every command that installs takes. */
export interface InstallFlags extends ProjectFlags {
  readonly omit?: InstallOptions["omit"];
  readonly ignoreScripts?: boolean;
  readonly ownScripts?: boolean;
  readonly lockfileOnly?: boolean;
  readonly dryRun?: boolean;
}

export function installingCommand(program: Command, name: string): Command {
  return projectCommand(program, name, { kinds: false })
    .optionsGroup("Install options:")
    .option("--lockfile-only", "write package.json and the lock, and leave node_modules as it is")
    .addOption(new Option("--package-lock-only").implies({ lockfileOnly: true }).hideHelp())
    .option("--dry-run", "report what would change, and write nothing in the project")
    .option("--omit <dev|optional>", "leave these dependencies out of node_modules; may be repeated", addOmitted)
    .option("--ignore-scripts", "run no script at all, be it a bundle's or the project's")
    .addOption(
      new Option("--own-scripts", "run the project's own scripts, even if it began with a lock of format 1").conflicts(
        "ignoreScripts",
      ),
    )
    .optionsGroup("Options:");
}

export function installOptionsOf(flags: InstallFlags): InstallOptions {
  const { omit, ignoreScripts, ownScripts = "auto", lockfileOnly, dryRun } = flags;
  return { ...projectOptionsOf(flags), omit, ignoreScripts, ownScripts, lockfileOnly, dryRun };
}

/** Runs an install with progress, and prints its report. A signal aborts the install, and lets it clean up. */
export async function changeProject(
  flags: InstallFlags,
  work: (repository: Repository, options: InstallOptions) => Promise<InstallReport>,
): Promise<void> {
  const report = await withRepository(flags, (repository) =>
    untilStopped((signal) =>
      withProgress((onProgress) => work(repository, { ...installOptionsOf(flags), onProgress, signal })),
    ),
  );
  const { printReport } = await import("../install-report.js");
  if (report) printReport(report, flags.json);
}

function addOmitted(text: string, earlier: InstallOptions["omit"] = []): InstallOptions["omit"] {
  const named = addNames(text).map((word) => {
    if (word === "dev" || word === "optional") return word;
    throw new InvalidArgumentError("Write dev or optional.");
  });
  return [...earlier, ...named];
}
