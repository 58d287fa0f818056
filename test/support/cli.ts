// Runs the built command, as a user would. `npm test` builds it first.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { fileURLToPath } from "node:url";
import { temporaryFolder } from "./bundles.js";
import { startRegistry } from "./registry.js";

const ROOKERY = fileURLToPath(new URL("../../dist/cli/main.js", import.meta.url));
/** The lines that a command prints once a second, and so only on a slow machine. */
const TIMED_PROGRESS = /^[a-z]+ing \[\d+\] .*\n/gm;

export interface Surroundings {
  readonly cwd?: string;
  readonly env?: NodeJS.ProcessEnv;
  /** All of its standard input. */
  readonly input?: string;
  /** After this long it is killed. */
  readonly timeoutMs?: number;
}

/** Starts the command with a home and npm settings of its own. Its default registry is an empty one on loopback. */
export async function startRookery(
  args: readonly string[],
  { cwd = temporaryFolder(), env, timeoutMs }: Surroundings = {},
) {
  const home = temporaryFolder();
  const own = {
    HOME: home,
    PREFIX: home,
    ROOKERY_HOME: join(home, "state"),
    npm_config_registry: (await startRegistry()).url,
  };
  return spawn(process.execPath, [ROOKERY, ...args], {
    cwd,
    env: { PATH: process.env.PATH, ...own, ...env },
    timeout: timeoutMs,
    killSignal: "SIGKILL",
  });
}

export async function rookery(args: readonly string[], surroundings?: Surroundings) {
  const child = await startRookery(args, surroundings);
  if (surroundings?.input !== undefined) child.stdin.end(surroundings.input);
  const [stdout, stderr, [status]] = await Promise.all([text(child.stdout), text(child.stderr), once(child, "close")]);
  return { status: status as number | null, stdout, stderr: stderr.replace(TIMED_PROGRESS, "") };
}
