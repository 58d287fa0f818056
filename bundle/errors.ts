// `npm run docs` copies the comment above each code to the manual. As doc comments they would enter the API report.
/** Callers match on these codes. A message may be reworded, but a code is never renamed or reused. */
export type ErrorCode =
  // A server answered 401 or 403. Log in, or check which token that server gets.
  | "ACCESS_DENIED"
  // A server's catalog names a tarball that its blob store lacks. Run `rookery admin verify`.
  | "BLOB_MISSING"
  // A task or the target failed, and nothing caught the failure. The error has the build's `report`.
  | "BUILD_FAILED"
  // No storage has the bundle, the graph given to `why` lacks it, or a member, path, URL or git ref is absent.
  | "BUNDLE_NOT_FOUND"
  // The server cannot bind its address, for instance because the port is taken.
  | "CANNOT_LISTEN"
  // A command of a build could not start, or did not exit with status 0.
  | "COMMAND_FAILED"
  // A name, tag or file is taken, something changed meanwhile or is uncommitted, or a target is not empty. HTTP 409.
  | "CONFLICT"
  // A file in the home or in a local storage is damaged, or a server cannot open its state.
  | "DATA_UNUSABLE"
  // A task read a file that is absent.
  | "ENOENT"
  // The operating system refused to read or write.
  | "FILE_SYSTEM"
  // The caller lacks the right, or the upstream's version is withheld. HTTP 403.
  | "FORBIDDEN"
  // An install script of a dependency, or of the project itself, failed.
  | "INSTALL_SCRIPT_FAILED"
  // A tarball does not have the promised hash, or a required signature is missing or wrong.
  | "INTEGRITY"
  // A backup is incomplete or damaged.
  | "INVALID_BACKUP"
  // There is no build script, there are two, or the script does not load.
  | "INVALID_BUILD_SCRIPT"
  // A folder or tarball is unusable, past a limit, or not fit to publish.
  | "INVALID_BUNDLE"
  // A setting or an option is wrong.
  | "INVALID_CONFIGURATION"
  // The folder given to `copy --from` is none that a copy wrote, or a file in it is damaged or missing.
  | "INVALID_COPY"
  // A name, version or spec is malformed.
  | "INVALID_IDENTIFIER"
  // `admin import` was given no Verdaccio storage folder, or cannot read the htpasswd file.
  | "INVALID_IMPORT"
  // A task read a file as JSON, and the file is not JSON.
  | "INVALID_JSON"
  // `rookery.lock` or another manager's lock cannot be read, or there are several locks to import.
  | "INVALID_LOCK"
  // A `package.json` is unusable, or not fit to publish.
  | "INVALID_MANIFEST"
  // A task's parameters are refused.
  | "INVALID_PARAMETERS"
  // A task cannot use a path, for instance because the path leaves its root.
  | "INVALID_PATH"
  // A range is malformed.
  | "INVALID_RANGE"
  // A request is malformed, such as a search with no text. HTTP 400.
  | "INVALID_REQUEST"
  // A task is malformed, misuses its context, can never finish, or gives a result that is not plain data.
  | "INVALID_TASK"
  // With `--frozen`, the lock is missing, has conflict markers, or does not match `package.json`.
  | "LOCK_OUTDATED"
  // A later Rookery wrote this home, local storage, lock, catalog or backup. Upgrade Rookery.
  | "NEWER_FORMAT"
  // An argument or a result of a call to a spawned plugin cannot be cloned.
  | "NOT_CLONEABLE"
  // There is no such user, group, reservation, token, login, file, lock to import or member to filter. HTTP 404.
  | "NOT_FOUND"
  // A loader has no bundle for the module that it was asked for.
  | "NOT_IN_LOADER"
  // The bundle has no such command, the command cannot start, or `git` is missing or fails.
  | "NOT_RUNNABLE"
  // The storage is offline, and what is needed is not cached.
  | "OFFLINE"
  // Two tasks of one build write one path.
  | "OUTPUT_CONFLICT"
  // A patch is missing, cannot be read, matches no bundle or does not apply.
  | "PATCH_FAILED"
  // A spawned plugin had an uncaught error, or was ended by a signal.
  | "PLUGIN_CRASHED"
  // A spawned plugin has ended its own process or worker.
  | "PLUGIN_EXITED"
  // A spawned plugin has passed its limit of memory.
  | "PLUGIN_OUT_OF_MEMORY"
  // A spawned plugin was stopped, or removed from its set.
  | "PLUGIN_STOPPED"
  // A spawned plugin did not start, or finish a call, in time.
  | "PLUGIN_TIMEOUT"
  // The server refused the bundle, for instance because the version exists with other bytes.
  | "PUBLISH_REFUSED"
  // A request arrives too slowly. HTTP 408.
  | "REQUEST_TIMEOUT"
  // A request's body or headers are past a limit. HTTP 413 or 431.
  | "REQUEST_TOO_LARGE"
  // The search gave up, so there may still be an answer. Try a larger `--timeout-ms`. HTTP 422.
  | "RESOLUTION_LIMIT"
  // There is no such route or page. HTTP 404.
  | "ROUTE_NOT_FOUND"
  // A request failed, or a server's catalog, blob store or upstream is down. HTTP 503.
  | "SERVER_UNAVAILABLE"
  // The build script exports no such target, or no member has a script that is asked for.
  | "TARGET_NOT_FOUND"
  // Tasks wait for each other, or undo each other's work.
  | "TASK_CYCLE"
  // The bundle has no such task.
  | "TASK_NOT_FOUND"
  // Too many logins have failed or are waiting, or too many resolutions are under way. HTTP 429.
  | "TOO_MANY_REQUESTS"
  // The token or password is missing, wrong or expired. HTTP 401.
  | "UNAUTHORIZED"
  // The resolver's rules allow no choice of versions. The error has a `proof` and `suggestions`. HTTP 422.
  | "UNSATISFIABLE"
  // The version was published before, with other bytes. HTTP 409.
  | "VERSION_TAKEN"
  // A process of `serve --workers` ended while the server started, or a build's worker thread ended.
  | "WORKER_FAILED";

export interface ErrorDetails {
  /** What the reader can do about it. */
  readonly hint?: string | undefined;
  /** Further hints. Each gets a line of its own in `hint`. */
  readonly hints?: readonly string[] | undefined;
  /** Each gets an indented line of its own below the message. */
  readonly lines?: readonly string[] | undefined;
  readonly cause?: unknown;
}

/** Every expected failure. The message names the thing and the cause. */
export class RookeryError extends Error {
  override readonly name: string = "RookeryError";
  readonly hint: string | undefined;

  constructor(
    readonly code: ErrorCode,
    message: string,
    { hint, hints = [], lines = [], cause }: ErrorDetails = {},
  ) {
    // Any of these texts may quote a manifest or a server. So only `lines`, `hints` and a cause of ours break a line.
    const ours = cause instanceof RookeryError ? cause : undefined;
    const text = [printableAround(message, ours?.message), ...lines.map(printable)].join("\n  ");
    super(text, cause === undefined ? undefined : { cause });
    const allHints = hint === undefined ? hints : [hint, ...hints];
    this.hint = allHints.length > 0 ? allHints.map((each) => printableAround(each, ours?.hint)).join("\n") : undefined;
  }
}

/** Control characters but tab, Unicode's line breaks, and the marks that reorder text. */
const UNPRINTABLE = /(?!\t)[\p{Cc}\u2028-\u202e\u2066-\u2069]/gu;

/** Escapes all that would break the line or that a terminal would act on. JSON text keeps its meaning. */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, (character) =>
    character === "\n" ? "\\n" : `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

function printableAround(text: unknown, kept: string | undefined): string {
  // A program in plain JavaScript may pass anything.
  const whole = String(text);
  return kept?.includes("\n") ? whole.split(kept).map(printable).join(kept) : printable(whole);
}

/** Outside text that is read by lines, such as a script's output. A bar marks each as none of ours. */
export function quoteLines(text: string): string[] {
  return text === "" ? [] : text.split(/\r\n?|\n/).map((line) => `| ${line}`);
}

export function messageOf(error: unknown): string {
  if (error instanceof Error) return error.message;
  // `String` would spell out every part of an array, however often it is shared.
  if (!Array.isArray(error)) return String(error);
  return process.getBuiltinModule("node:util").inspect(error, { depth: 1, compact: true, breakLength: Infinity });
}

/** The `code` of a thrown value, ours or Node's, such as `ENOENT`. */
export function codeOf(error: unknown): string | undefined {
  return error instanceof Error && "code" in error && typeof error.code === "string" ? error.code : undefined;
}

const MAX_QUOTE_LENGTH = 120;

/** Outside text as it goes into a message: in quotes, on one line, and cut short if long. */
export function quote(text: string): string {
  return JSON.stringify(text.length > MAX_QUOTE_LENGTH ? `${text.slice(0, MAX_QUOTE_LENGTH)}…` : text);
}

/** Wraps an error of the operating system, such as a full disk, as `FILE_SYSTEM`. Other errors stay as they are. */
export function asFileFailure(cause: unknown, doing: string): unknown {
  if (!(cause instanceof Error && "syscall" in cause)) return cause;
  return new RookeryError("FILE_SYSTEM", `Cannot ${doing}: ${cause.message}`, { cause });
}

/** A value of the wrong kind as it goes into a message, such as `"1.0"`, `undefined` or `a Map`. */
export function describeValue(value: unknown): string {
  if (typeof value === "string") return quote(value);
  if (typeof value === "function") return "a function";
  if (typeof value !== "object" || value === null) return String(value);
  const kind = (value as { constructor?: { name?: unknown } }).constructor?.name;
  if (typeof kind !== "string" || kind === "" || kind === "Object") return "an object";
  return Array.isArray(value) ? "an array" : `${/^[AEIO]/.test(kind) ? "an" : "a"} ${kind}`;
}
