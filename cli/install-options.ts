import { type Command, InvalidArgumentError } from "commander";
import type { InstallOptions, InstallReport, Repository } from "../repository/index.js";
import { withRepository } from "./client-options.js";
import { print, printJson, printWarning } from "./output.js";
import { withProgress } from "./progress.js";
import { type ResolveFlags, resolveOptionsOf, resolvingCommand, withPlatformFlags } from "./resolve-options.js";

const MOST_LISTED = 20;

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
  printReport(report, flags);
}

export function printReport(report: InstallReport, { json }: InstallFlags): void {
  const { changes, bundles, upToDate, warnings } = report;
  const count = `${bundles} ${bundles === 1 ? "bundle" : "bundles"}`;
  if (json) printJson(report);
  else print([...formatChanges(changes), upToDate ? `Up to date: ${count}` : `Installed ${count}`].join("\n"));
  for (const line of warnings) printWarning(line);
}

/** A first install adds hundreds of bundles that nobody asked for by name, so past a screenful those are only counted. */
function formatChanges(changes: InstallReport["changes"]): string[] {
  const notable = changes.filter(({ direct, from }) => direct || from !== undefined);
  const further = changes.length - notable.length;
  if (further <= MOST_LISTED) return changes.map(formatChange);
  return [...notable.map(formatChange), `+ ${further} more that these need`];
}

function formatChange({ name, from, to }: InstallReport["changes"][number]): string {
  if (to === undefined) return `- ${name} ${from ?? ""}`;
  if (from === undefined) return `+ ${name} ${to}`;
  return from === to ? `~ ${name} ${to}, with other content` : `~ ${name} ${from} → ${to}`;
}

function addOmitted(text: string, earlier: InstallOptions["omit"] = []): InstallOptions["omit"] {
  const named = text.split(",").map((word) => {
    if (word === "dev" || word === "optional") return word;
    throw new InvalidArgumentError("Write dev or optional.");
  });
  return [...earlier, ...named];
}
