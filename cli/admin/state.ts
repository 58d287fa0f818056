import type { Command } from "commander";
import type { BackupReport } from "../../server/operations/backup/backup.js";
import type { BlobFault } from "../../server/operations/checked-blob.js";
import type { GcOptions } from "../../server/operations/gc.js";
import type { Total } from "../../server/operations/tally.js";
import { checkedDuration } from "../options/duration.js";
import { nonEmptyPath } from "../options/parsers.js";
import { stateCommand, type StateOptions, stateSettings } from "../options/state.js";
import { formatSize, printNote, printResult, printWarning } from "../output.js";

const LISTENERS = { onWait, onWarning: printWarning };

/** The commands that open a server's catalog and blobs directly, whether or not the server is running. */
export function addStateCommands(admin: Command): void {
  stateCommand(admin, "backup")
    .description("copy one moment of a server's state into a new folder")
    .argument("<folder>", "a folder that is missing or empty", nonEmptyPath)
    .action(backup);
  stateCommand(admin, "restore")
    .description("fill an empty data folder, or database and blob store, from a backup")
    .argument("<folder>", "what `admin backup` wrote", nonEmptyPath)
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
  const result = await backUpState(await stateSettings(options), folder, LISTENERS);
  printWithFaults(options, result, `Backed up ${inPart(result)}to ${result.folder}: ${formatBackup(result)}`);
}

async function restore(folder: string, options: StateOptions): Promise<void> {
  const { restoreState } = await import("../../server/operations/backup/restore.js");
  const result = await restoreState(await stateSettings(options), folder, LISTENERS);
  printWithFaults(
    options,
    result,
    `Restored ${inPart(result)}the state of ${result.createdAt}: ${formatBackup(result)}`,
  );
}

async function verify(options: StateOptions): Promise<void> {
  const { verifyState } = await import("../../server/operations/verify.js");
  const result = await verifyState(await stateSettings(options), LISTENERS);
  const { intact, faults, unreferenced } = result;
  const text = `intact: ${formatTotal(intact)}, faults: ${faults.length}, unreferenced: ${formatTotal(unreferenced)}`;
  printWithFaults(options, result, text);
}

async function gc(options: StateOptions & GcOptions): Promise<void> {
  const { collectGarbage } = await import("../../server/operations/gc.js");
  const result = await collectGarbage(await stateSettings(options), { ...options, ...LISTENERS });
  const removed = result.dryRun ? "to remove" : "removed";
  const lines = [
    `unreferenced tarballs ${removed}: ${formatTotal(result.unreferenced)}`,
    `upstream tarballs ${removed}: ${formatTotal(result.upstream)}`,
    ...(result.dryRun ? [] : [`abandoned uploads removed: ${result.abandonedUploads}`]),
    `kept for the grace age: ${formatTotal(result.spared)}`,
  ];
  printResult(options, result, lines);
}

function printWithFaults(
  options: StateOptions,
  result: { readonly faults: readonly BlobFault[] },
  summary: string,
): void {
  printResult(options, result, [...result.faults.map(formatFault), summary]);
  if (result.faults.length > 0) process.exitCode = 1;
}

function formatFault({ id, source, integrity, problem, reason }: BlobFault): string {
  const what = `${id}${source === "upstream" ? ", cached from the upstream" : ""} (${integrity})`;
  return `${problem}: ${what}${reason ? `: ${reason}` : ""}`;
}

function inPart({ faults }: BackupReport): string {
  return faults.length > 0 ? "only in part " : "";
}

function formatBackup({ rows, blobs, faults }: BackupReport): string {
  const lacking =
    faults.length > 0 ? `, without the ${faults.length} above, which the server had lost or could not read` : "";
  return `rows: ${rows}, tarballs: ${formatTotal(blobs)}${lacking}`;
}

function formatTotal({ count, bytes }: Total): string {
  return `${count} (${formatSize(bytes)})`;
}

function onWait(): void {
  printNote("Waiting for another gc, backup, restore or verify to end");
}
