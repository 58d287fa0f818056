import type { Command } from "commander";
import type { BackupReport } from "../../server/operations/backup/backup.js";
import type { BlobFault } from "../../server/operations/checked-blob.js";
import type { GcOptions } from "../../server/operations/gc.js";
import type { Total } from "../../server/operations/tally.js";
import { checkedDuration } from "../options/duration.js";
import { filledPath } from "../options/parsers.js";
import { stateCommand, type StateOptions, stateSettings } from "../options/state.js";
import { formatSize, print, printJson, printNote } from "../output.js";

/** These open a server's state themselves, whether or not it is running. */
export function addStateCommands(admin: Command): void {
  stateCommand(admin, "backup")
    .description("copy one moment of a server's state into a new folder")
    .argument("<folder>", "a folder that is missing or empty", filledPath)
    .action(backup);
  stateCommand(admin, "restore")
    .description("fill an empty data folder, or database and blob store, from a backup")
    .argument("<folder>", "what `admin backup` wrote", filledPath)
    .action(restore);
  stateCommand(admin, "verify").description("check every tarball against the catalog").action(verify);
  stateCommand(admin, "gc")
    .description("remove unreferenced tarballs, abandoned uploads and old upstream cache")
    .option("--dry-run", "report, and remove nothing")
    .option("--grace <duration>", "keep unreferenced tarballs younger than this (default: 1h)", checkedDuration)
    .option(
      "--upstream-age <duration>",
      "keep tarballs of the upstream younger than this (default: 30d)",
      checkedDuration,
    )
    .option("--adopt", "go on though the blob store looks like another catalog's")
    .action(gc);
}

async function backup(folder: string, options: StateOptions): Promise<void> {
  const { backUpState } = await import("../../server/operations/backup/backup.js");
  const result = await backUpState(await stateSettings(options), folder, { onWait });
  report(options, result, `Backed up to ${result.folder}: ${formatBackup(result)}`);
}

async function restore(folder: string, options: StateOptions): Promise<void> {
  const { restoreState } = await import("../../server/operations/backup/restore.js");
  const result = await restoreState(await stateSettings(options), folder, { onWait });
  report(options, result, `Restored the state of ${result.createdAt}: ${formatBackup(result)}`);
}

async function verify(options: StateOptions): Promise<void> {
  const { verifyState } = await import("../../server/operations/verify.js");
  const result = await verifyState(await stateSettings(options), { onWait });
  const { intact, faults, unreferenced } = result;
  report(
    options,
    result,
    `intact: ${formatTotal(intact)}, faults: ${faults.length}, unreferenced: ${formatTotal(unreferenced)}`,
  );
}

async function gc(options: StateOptions & GcOptions): Promise<void> {
  const { collectGarbage } = await import("../../server/operations/gc.js");
  const result = await collectGarbage(await stateSettings(options), { ...options, onWait });
  const removed = result.dryRun ? "to remove" : "removed";
  const lines = [
    `unreferenced tarballs ${removed}: ${formatTotal(result.unreferenced)}`,
    `upstream tarballs ${removed}: ${formatTotal(result.upstream)}`,
    ...(result.dryRun ? [] : [`abandoned uploads removed: ${result.abandonedUploads}`]),
    `kept for the grace age: ${formatTotal(result.spared)}`,
  ];
  if (options.json) printJson(result);
  else print(lines.join("\n"));
}

function report({ json }: StateOptions, result: { readonly faults: readonly BlobFault[] }, summary: string): void {
  if (json) printJson(result);
  else print([...result.faults.map(formatFault), summary].join("\n"));
  if (result.faults.length > 0) process.exitCode = 1;
}

function formatFault({ id, source, integrity, problem }: BlobFault): string {
  return `${problem}: ${id}${source === "upstream" ? ", cached from the upstream" : ""} (${integrity})`;
}

function formatBackup({ rows, blobs, faults }: BackupReport): string {
  const lacking = faults.length > 0 ? `, without the ${faults.length} above, which the server had lost` : "";
  return `rows: ${rows}, tarballs: ${formatTotal(blobs)}${lacking}`;
}

function formatTotal({ count, bytes }: Total): string {
  return `${count} (${formatSize(bytes)})`;
}

function onWait(): void {
  printNote("Waiting for another gc, backup, restore or verify to end");
}
