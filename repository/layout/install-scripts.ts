// Runs lifecycle scripts, such as `postinstall`, with the environment that npm gives them.
import type { ChildProcess } from "node:child_process";
import { once } from "node:events";
import { messageOf, quote, quoteLines, RookeryError } from "../../bundle/errors.js";
import type { Manifest } from "../../bundle/manifest.js";
import { currentPlatform } from "../../bundle/platform.js";
import { entryPointPath } from "../../concurrency/entry-point.js";

const STANDARD_ERROR = 2;
const MAX_SHOWN_LINES = 30;
const MAX_SHOWN_CHARACTERS = 4000;

export interface InstallScriptOptions {
  /** The packages whose install scripts may run, by their real names. These add to the configured list. */
  readonly allowScripts?: readonly string[] | undefined;
  /**
   * Called with the bundles whose install scripts were not allowed, when they are first laid out. A package that is
   * bundled in another is given as `ID in OTHER`, and its scripts run if the other's may.
   */
  readonly onScriptsSkipped?: ((ids: readonly string[]) => void) | undefined;
}

export interface LifecycleScript {
  readonly event: string;
  readonly command: string;
  /** The package's folder, where the script runs. */
  readonly folder: string;
  readonly manifest: Manifest;
  /** First on the PATH. Then comes `node_modules/.bin` of the folder and of each above it. */
  readonly binPaths: readonly string[];
  /** Variables to add to this process's and npm's. */
  readonly env?: NodeJS.ProcessEnv | undefined;
  /** `kept` is shown only in a failure. `stderr` goes to this process's standard error as it comes. */
  readonly output: "kept" | "stderr";
  /** Ends the script and all that it started. The call then rejects with the signal's reason. */
  readonly signal?: AbortSignal | undefined;
  /** What to call the package in a failure. By default its identifier. */
  readonly subject?: string | undefined;
  /** What to suggest in a failure. */
  readonly hint?: string | undefined;
  readonly hints?: readonly string[] | undefined;
}

/** The platform and Node ABI, on which a script's outcome depends besides its files. */
export function buildTarget(): string {
  const { os, cpu, libc } = currentPlatform();
  return [os, cpu, libc, process.versions.modules].join("-");
}

/** Runs one script as npm would. */
export async function runScript(script: LifecycleScript): Promise<void> {
  const { event, command, manifest, signal, subject = manifest.id.toString(), hint, hints } = script;
  const failure = await failureOf(script, await environmentOf(script));
  signal?.throwIfAborted();
  if (failure === undefined) return;
  const message = `The ${event} script of ${subject}, ${quote(command)}, ${failure.ending}`;
  throw new RookeryError("INSTALL_SCRIPT_FAILED", message, { lines: failure.lines, hint, hints });
}

/** Tells a script who runs it, and from where. */
export function managerVariables(): NodeJS.ProcessEnv {
  const { os, cpu, rookery } = currentPlatform();
  return {
    INIT_CWD: process.cwd(),
    NODE: process.execPath,
    npm_execpath: entryPointPath("cli/main.js"),
    npm_node_execpath: process.execPath,
    npm_config_user_agent: `rookery/${rookery} node/${process.version} ${os} ${cpu}`,
  };
}

async function environmentOf({
  event,
  command,
  folder,
  manifest,
  binPaths,
  env,
}: LifecycleScript): Promise<NodeJS.ProcessEnv> {
  const { default: makeSpawnArgs } = await import("@npmcli/run-script/lib/make-spawn-args.js");
  const { default: packageEnvs } = await import("@npmcli/run-script/lib/package-envs.js");
  const tokens = Object.keys(process.env).filter((name) => /^ROOKERY_(.*_)?TOKEN$/i.test(name));
  const variables = {
    ...process.env,
    ...Object.fromEntries(tokens.map((name) => [name, undefined])),
    ...managerVariables(),
    ...packageEnvs(manifest.json),
    ...env,
  };
  return makeSpawnArgs({ event, cmd: command, path: folder, binPaths, env: variables })[2].env;
}

/** Runs a script. Returns a description of its failure, or undefined if it succeeds. */
async function failureOf(
  { command, folder, output, signal }: LifecycleScript,
  env: NodeJS.ProcessEnv,
): Promise<{ ending: string; lines?: string[] } | undefined> {
  const [{ spawn }, { endProcessTree }] = await Promise.all([
    import("node:child_process"),
    import("./process-tree.js"),
  ]);
  signal?.throwIfAborted();
  const sink = output === "kept" ? "pipe" : STANDARD_ERROR;
  let child: ChildProcess;
  try {
    child = spawn(command, { cwd: folder, env, shell: true, stdio: ["ignore", sink, sink] });
  } catch (error) {
    // A command or a variable that holds a NUL, or is too long, is thrown and not emitted.
    return notStarted(error);
  }
  const tails = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"] as const) {
    child[name]?.setEncoding("utf8").on("data", (text: string) => {
      tails[name] = (tails[name] + text).slice(-MAX_SHOWN_CHARACTERS);
    });
  }
  let ended: Promise<void> | undefined;
  const end = (): void => {
    ended = endProcessTree(child);
  };
  signal?.addEventListener("abort", end);
  try {
    const [status, endSignal] = (await once(child, "close")) as [number | null, string | null];
    if (status === 0) return undefined;
    const ending = endSignal === null ? `failed with status ${String(status)}` : `was ended by ${endSignal}`;
    return { ending, lines: [...lastLinesOf(tails.stdout), ...lastLinesOf(tails.stderr)] };
  } catch (error) {
    return notStarted(error);
  } finally {
    signal?.removeEventListener("abort", end);
    await ended;
  }
}

function notStarted(error: unknown): { ending: string } {
  return { ending: `could not start: ${messageOf(error)}` };
}

function lastLinesOf(output: string): string[] {
  return quoteLines(output.trim().replace(/[\r\n]+/g, "\n")).slice(-MAX_SHOWN_LINES);
}
