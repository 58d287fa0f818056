// The entry point `rookery/server`.
export { type ErrorCode, RookeryError } from "../bundle/errors.js";
export type { Limits } from "../bundle/limits.js";
export { type RunningServer, type ServerOptions, startServer } from "./server.js";
