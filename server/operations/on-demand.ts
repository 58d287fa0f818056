// The operations as `rookery/server` offers them. Each loads when it is first called, so a server starts without them.
import type { BackupReport } from "./backup/backup.js";
import type { GcOptions, GcReport } from "./gc.js";
import type { OperationOptions, StateLocation } from "./operation.js";
import type { VerdaccioImportOptions } from "./verdaccio/import.js";
import type { ImportReport } from "./verdaccio/report.js";
import type { BlobVerifyReport } from "./verify.js";

/** Copies one moment of a server's state into a folder that is new or empty. Writers go on meanwhile. */
export async function backUpState(
  location: StateLocation,
  destination: string,
  options?: OperationOptions,
): Promise<BackupReport> {
  return (await import("./backup/backup.js")).backUpState(location, destination, options);
}

/** Fills an empty catalog and its blob store from a backup. After a failure the catalog is still empty. */
export async function restoreState(
  location: StateLocation,
  source: string,
  options?: OperationOptions,
): Promise<BackupReport> {
  return (await import("./backup/restore.js")).restoreState(location, source, options);
}

/** Reads every blob that the catalog names. Rejects on an outage, which proves nothing about any blob. */
export async function verifyState(location: StateLocation, options?: OperationOptions): Promise<BlobVerifyReport> {
  return (await import("./verify.js")).verifyState(location, options);
}

/** Removes the blobs that no version needs, old tarballs of the upstream, and what is left of broken uploads. */
export async function collectGarbage(location: StateLocation, options?: GcOptions): Promise<GcReport> {
  return (await import("./gc.js")).collectGarbage(location, options);
}

/** Takes over the packages and users of a Verdaccio storage folder. What cannot be taken is listed in the report. */
export async function importVerdaccio(
  location: StateLocation,
  folder: string,
  options?: VerdaccioImportOptions,
): Promise<ImportReport> {
  return (await import("./verdaccio/import.js")).importVerdaccio(location, folder, options);
}
