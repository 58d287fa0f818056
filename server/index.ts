// The entry point `rookery/server`.
export { type ErrorCode, RookeryError } from "../bundle/errors.js";
export type { Limits } from "../bundle/limits.js";
export type { BackupReport } from "./operations/backup/backup.js";
export type { GcOptions, GcReport } from "./operations/gc.js";
export { backUpState, collectGarbage, importVerdaccio, restoreState, verifyState } from "./operations/on-demand.js";
export type { OperationOptions, StateLocation } from "./operations/operation.js";
export type { VerdaccioImportOptions as ImportOptions } from "./operations/verdaccio/import.js";
export type { ImportReport } from "./operations/verdaccio/report.js";
export type { BlobVerifyReport as VerifyReport } from "./operations/verify.js";
export type { HandlerOptions, ServerOptions } from "./options.js";
export { createHandler, type RunningServer, type ServerHandler, startServer } from "./server.js";
