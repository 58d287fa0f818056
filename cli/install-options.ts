import { type Command, InvalidArgumentError } from "commander";
import type { InstallOptions, InstallReport, Repository } from "../repository/index.js";
import { addNames } from "./argument-parsers.js";
import { withRepository } from "./client-options.js";
import { withProgress } from "./progress.js";
import { type ResolveFlags, resolveOptionsOf, resolvingCommand, withPlatformFlags } from "./resolve-options.js";

/** What every command that installs takes. */
export interface InstallFlags extends ResolveFlags {
  readonly omit?: InstallOptions["omit"];
}

export function installingCommand(program: Command, name: string): Command {
  return withPlatformFlags(resolvingCommand(program, name, { kinds: false })).option(
    "--omit <dev|optional>",
    "leave these dependencies out of node_modules; may be repeated",
    addOmitted,
  );
}

export function installOptionsOf(flags: InstallFlags): InstallOptions {
  return { ...resolveOptionsOf(flags), omit: flags.omit };
}

/** Does the work with progress, and prints its report. */
export async function changeProject(
  flags: InstallFlags,
  work: (repository: Repository, options: InstallOptions) => Promise<InstallReport>,
): Promise<void> {
  const report = await withRepository(flags, (repository) =>
    withProgress((onProgress) => work(repository, { ...installOptionsOf(flags), onProgress })),
  );
  const { printReport } = await import("./install-report.js");
  printReport(report, flags.json);
}

function addOmitted(text: string, earlier: InstallOptions["omit"] = []): InstallOptions["omit"] {
  const named = addNames(text).map((word) => {
    if (word === "dev" || word === "optional") return word;
    throw new InvalidArgumentError("Write dev or optional.");
  });
  return [...earlier, ...named];
}
