// Runs lifecycle scripts, such as `postinstall`, with the environment that npm gives them.
import { messageOf, quote, quoteLines, RookeryError } from "../../bundle/errors.js";
import type { Manifest } from "../../bundle/manifest.js";
import { currentPlatform } from "../../bundle/platform.js";
import type { OutputName } from "../processes/child.js";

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
  const failure = await failureOf(script);
  signal?.throwIfAborted();
  if (failure === undefined) return;
  const message = `The ${event} script of ${subject}, ${quote(command)}, ${failure.ending}`;
  throw new RookeryError("INSTALL_SCRIPT_FAILED", message, { lines: failure.lines, hint, hints });
}

/** Runs a script. Returns a description of its failure, or undefined if it succeeds. */
async function failureOf(script: LifecycleScript): Promise<{ ending: string; lines?: string[] } | undefined> {
  const { command, folder, manifest, binPaths, output, signal } = script;
  const [{ runChild }, { environmentOf }, { scriptInvocation }] = await Promise.all([
    import("../processes/child.js"),
    import("../processes/environment.js"),
    import("../processes/shell.js"),
  ]);
  signal?.throwIfAborted();
  const tokens = Object.keys(process.env).filter((name) => /^ROOKERY_(.*_)?TOKEN$/i.test(name));
  const added = { ...Object.fromEntries(tokens.map((name) => [name, undefined])), ...script.env };
  const where = { cwd: folder, env: environmentOf({ folder, json: manifest.json, binPaths }, script, added) };
  const sink = output === "kept" ? "pipe" : STANDARD_ERROR;
  const tails = { stdout: "", stderr: "" };
  const onText = (name: OutputName, text: string): void => {
    tails[name] = (tails[name] + text).slice(-MAX_SHOWN_CHARACTERS);
  };
  try {
    const invocation = scriptInvocation(command, [], where);
    const end = await runChild(invocation, { ...where, stdio: ["ignore", sink, sink], onText, signal });
    if (end.status === 0) return undefined;
    const ending = end.signal ? `was ended by ${end.signal}` : `failed with status ${end.status}`;
    return { ending, lines: [...lastLinesOf(tails.stdout), ...lastLinesOf(tails.stderr)] };
  } catch (error) {
    return { ending: `could not start: ${messageOf(error)}` };
  }
}

function lastLinesOf(output: string): string[] {
  return quoteLines(output.trim().replace(/[\r\n]+/g, "\n")).slice(-MAX_SHOWN_LINES);
}
