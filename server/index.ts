// The entry point `rookery/server`.
export { type ErrorCode, RookeryError } from "../bundle/errors.js";
export type { Limits } from "../bundle/limits.js";
export { type ImportOptions, importVerdaccio } from "./operations/verdaccio/import.js";
export type { ImportReport } from "./operations/verdaccio/report.js";
export { type BackupReport, backUpState } from "./operations/backup/backup.js";
export { restoreState } from "./operations/backup/restore.js";
export { collectGarbage, type GcOptions, type GcReport } from "./operations/gc.js";
export type { StateLocation } from "./operations/operation.js";
export { type VerifyReport, verifyState } from "./operations/verify.js";
export type { ServerOptions } from "./options.js";
export { type RunningServer, startServer } from "./server.js";
