/** Callers match on these. A message may be reworded; a code is never renamed or reused. */
export type ErrorCode =
  | "ACCESS_DENIED"
  | "BLOB_MISSING"
  | "BUILD_FAILED"
  | "BUNDLE_NOT_FOUND"
  | "CANNOT_LISTEN"
  | "CONFLICT"
  | "DATA_UNUSABLE"
  | "ENOENT"
  | "FILE_SYSTEM"
  | "FORBIDDEN"
  | "INSTALL_SCRIPT_FAILED"
  | "INTEGRITY"
  | "INVALID_BACKUP"
  | "INVALID_BUILD_SCRIPT"
  | "INVALID_BUNDLE"
  | "INVALID_CONFIGURATION"
  | "INVALID_IDENTIFIER"
  | "INVALID_IMPORT"
  | "INVALID_JSON"
  | "INVALID_LOCK"
  | "INVALID_MANIFEST"
  | "INVALID_PARAMETERS"
  | "INVALID_PATH"
  | "INVALID_RANGE"
  | "INVALID_REQUEST"
  | "INVALID_TASK"
  | "LOCK_OUTDATED"
  | "NEWER_FORMAT"
  | "NOT_FOUND"
  | "NOT_IN_LOADER"
  | "NOT_RUNNABLE"
  | "OFFLINE"
  | "OUTPUT_CONFLICT"
  | "PATCH_FAILED"
  | "PUBLISH_REFUSED"
  | "REQUEST_TIMEOUT"
  | "REQUEST_TOO_LARGE"
  | "RESOLUTION_LIMIT"
  | "ROUTE_NOT_FOUND"
  | "SERVER_UNAVAILABLE"
  | "TARGET_NOT_FOUND"
  | "TASK_CYCLE"
  | "TASK_NOT_FOUND"
  | "TOO_MANY_REQUESTS"
  | "UNAUTHORIZED"
  | "UNSATISFIABLE"
  | "VERSION_TAKEN"
  | "WORKER_FAILED";

export interface ErrorDetails {
  /** What the reader can do about it. */
  readonly hint?: string | undefined;
  readonly cause?: unknown;
}

/** Every expected failure. The message names the thing and the cause. */
export class RookeryError extends Error {
  override readonly name: string = "RookeryError";
  readonly hint: string | undefined;

  constructor(
    readonly code: ErrorCode,
    message: string,
    { hint, cause }: ErrorDetails = {},
  ) {
    super(message, cause === undefined ? undefined : { cause });
    this.hint = hint;
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The `code` of a thrown value, ours or Node's, such as `ENOENT`. */
export function codeOf(error: unknown): string | undefined {
  return error instanceof Error && "code" in error && typeof error.code === "string" ? error.code : undefined;
}

const LONGEST_QUOTE = 120;

/** Outside text as it goes into a message: in quotes, on one line, and cut short if long. */
export function quote(text: string): string {
  return JSON.stringify(text.length > LONGEST_QUOTE ? `${text.slice(0, LONGEST_QUOTE)}…` : text);
}

/** Makes a refusal by the operating system, such as a full disk, an expected failure. Other errors stay as they are. */
export function asFileFailure(cause: unknown, doing: string): unknown {
  if (!(cause instanceof Error && "syscall" in cause)) return cause;
  return new RookeryError("FILE_SYSTEM", `Cannot ${doing}: ${cause.message}`, { cause });
}
