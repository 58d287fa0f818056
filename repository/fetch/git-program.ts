// Runs the user's `git`, so that their keys, credential helpers and rewritten addresses apply.
import { execFile } from "node:child_process";
import { devNull } from "node:os";
import { isatty } from "node:tty";
import { codeOf, RookeryError } from "../../bundle/errors.js";
import type { FetchContext } from "./fetcher.js";

export interface GitOptions extends Pick<FetchContext, "network" | "signal"> {
  readonly cwd: string;
  /** What each new repository starts with, a submodule's too. */
  readonly template: string;
}

export interface GitResult {
  readonly succeeded: boolean;
  readonly stdout: string;
  /** It may hold credentials. */
  readonly stderr: string;
}

/** When a git hook runs Rookery, these variables point at the hook's repository, and must not reach our clone. */
const REPOSITORY_VARIABLE =
  /^GIT_(?:DIR|COMMON_DIR|(?:IMPLICIT_)?WORK_TREE|(?:INDEX|GRAFT|SHALLOW)_FILE|OBJECT_DIRECTORY|ALTERNATE_OBJECT_DIRECTORIES|QUARANTINE_PATH|NAMESPACE|(?:INTERNAL_SUPER_)?PREFIX|REPLACE_REF_BASE|CONFIG|DEFAULT_HASH)$/i;
const SERVER_SECRET = /^ROOKERY_|^npm_config_.*_(?:auth|authToken|password)$/i;

const SETTINGS = [
  "protocol.ext.allow=never",
  `core.hooksPath=${devNull}`,
  "core.autocrlf=false",
  "core.longpaths=true",
  // These three would leave a background process in a folder that is about to be removed.
  "core.fsmonitor=",
  "gc.auto=0",
  "maintenance.auto=false",
].flatMap((setting) => ["-c", setting]);

const DEFAULT_TIMEOUT_MS = 60_000;
/** A large project lists hundreds of thousands of refs. */
const MAX_OUTPUT_BYTES = 256 * 1024 * 1024;

/** Rejects only if git cannot be started, or the work is abandoned. */
export function runGit(args: readonly string[], options: GitOptions): Promise<GitResult> {
  const { cwd, signal } = options;
  signal?.throwIfAborted();
  return new Promise((resolve, reject) => {
    const how = { signal, env: environmentFor(options), maxBuffer: MAX_OUTPUT_BYTES, windowsHide: true };
    // With the clone as its working folder, Windows would prefer a `git.exe` in there to the one on the PATH.
    const child = execFile("git", ["-C", cwd, ...SETTINGS, ...args], how, (error, stdout, stderr) => {
      if (signal?.aborted) reject(signal.reason as Error);
      else if (error && "syscall" in error) reject(notStarted(error));
      else resolve({ succeeded: !error, stdout, stderr });
    });
    child.stdin?.end();
  });
}

function notStarted(cause: Error): RookeryError {
  const reason = codeOf(cause) === "ENOENT" ? "it is not on PATH" : cause.message;
  return new RookeryError("NOT_RUNNABLE", `A dependency from a git repository needs the program git, but ${reason}`, {
    hint: "Install git.",
    cause,
  });
}

function environmentFor({ template, network }: GitOptions): NodeJS.ProcessEnv {
  const inherited = Object.entries(process.env).filter(
    ([name]) => !REPOSITORY_VARIABLE.test(name) && !SERVER_SECRET.test(name),
  );
  // This variable overrides the setting that forbids `ext::`.
  const protocols = process.env.GIT_ALLOW_PROTOCOL?.split(":").filter((protocol) => protocol !== "ext");
  return {
    // A refusal over HTTPS must fail without a prompt, so that SSH is tried next.
    GIT_TERMINAL_PROMPT: "0",
    // ssh asks for a passphrase on the terminal, whatever its standard input is.
    ...(!isatty(0) && { SSH_ASKPASS: "false", SSH_ASKPASS_REQUIRE: "force", GCM_INTERACTIVE: "never" }),
    GIT_HTTP_LOW_SPEED_LIMIT: "1",
    GIT_HTTP_LOW_SPEED_TIME: String(Math.ceil((network.timeoutMs ?? DEFAULT_TIMEOUT_MS) / 1000)),
    ...Object.fromEntries(inherited),
    ...(protocols && { GIT_ALLOW_PROTOCOL: protocols.join(":") }),
    GIT_TEMPLATE_DIR: template,
    // git's errors are recognized by their English words.
    LANGUAGE: "en",
  };
}
