import { type Command, Option } from "commander";
import type { CopyOptions, CopyReport } from "../../repository/index.js";
import { clientCommand, type ClientOptions, withRepository } from "../options/client.js";
import { addOmitted, nonEmpty, nonEmptyPath } from "../options/parsers.js";
import { addPlatformLists, type PlatformListFlags, platformsOf } from "../options/platforms.js";
import { formatSize, printNote, printResult, printWarning } from "../output.js";
import { withProgress } from "../progress.js";
import { untilStopped } from "../stop-signal.js";

interface CopyFlags
  extends
    ClientOptions,
    PlatformListFlags,
    Pick<CopyOptions, "from" | "to" | "lock" | "omit" | "assumePublic" | "dryRun"> {
  readonly prod?: boolean;
}

const place = nonEmpty("Write a URL, the name of a storage, or a folder.");

export function addCopyCommand(program: Command): void {
  const command = clientCommand(program, "copy")
    .description("copy bundles, scopes or all that a lock needs, between servers and folders")
    .argument("[specs...]", "every version that a spec matches, or an @scope (default: all of a folder)")
    .requiredOption("--from <place>", "a URL, a storage's name or a folder; ROOKERY_FROM_TOKEN is its token", place)
    .requiredOption("--to <place>", "a URL, a storage's name or a folder; ROOKERY_TO_TOKEN is its token", place)
    .option("--lock <file>", "also copy what this rookery.lock installs", nonEmptyPath);
  addPlatformLists(command)
    .option("-P, --prod", "leave out the lock's devDependencies")
    .addOption(
      new Option("--omit <dev|optional>", "leave these out of the lock; may be repeated").argParser(addOmitted),
    )
    .option("--assume-public", "take for public what the source shows after a login, unless it is restricted")
    .option("--dry-run", "say what would be copied, and write nothing")
    .action(copy);
}

async function copy(specs: string[], flags: CopyFlags): Promise<void> {
  const { from, to, lock, prod, omit = [], assumePublic, dryRun } = flags;
  const picked = { lock, platforms: platformsOf(flags), omit: prod ? ["dev" as const, ...omit] : omit };
  const report = await withRepository(flags, (repository) =>
    untilStopped((signal) =>
      withProgress((onProgress) =>
        repository.copy(specs, { from, to, ...picked, assumePublic, dryRun, onProgress, signal }),
      ),
    ),
  );
  if (!report) return;
  printResult(flags, report, linesOf(report));
  for (const line of report.warnings) printWarning(line);
  for (const { subject, code, message } of report.failures)
    printNote(`error ${code}: ${subject}: ${message}`.split("\n"));
  for (const hint of new Set(report.failures.flatMap(({ hint }) => hint?.split("\n") ?? [])))
    printNote(`hint: ${hint}`);
  if (report.failures.length > 0) process.exitCode = 1;
}

function linesOf({ to, dryRun, copied, bytes, present, changes, failures }: CopyReport): string[] {
  const versions = `${copied.length} ${copied.length === 1 ? "version" : "versions"}`;
  const target = /^https?:/.test(to) ? to : `the folder ${to}`;
  const summary = [
    dryRun ? `Would copy ${versions} to ${target}` : `Copied ${versions} (${formatSize(bytes)}) to ${target}`,
    ...(present > 0 ? [`it had ${present} already`] : []),
    ...(failures.length > 0 ? [`${failures.length} failed`] : []),
  ];
  return [...copied.map((id) => `+ ${id}`), ...changes.map((words) => `~ ${words}`), summary.join("; ")];
}
