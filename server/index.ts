// The entry point `rookery/server`.
export { type ErrorCode, RookeryError } from "../bundle/errors.js";
export type { Limits } from "../bundle/limits.js";
export { type ImportOptions, importVerdaccio } from "./operations/verdaccio/import.js";
export type { ImportReport } from "./operations/verdaccio/report.js";
export type { ServerOptions } from "./options.js";
export { type RunningServer, startServer } from "./server.js";
