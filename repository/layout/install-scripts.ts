import { messageOf, quote, RookeryError } from "../../bundle/errors.js";
import { installScriptsOf } from "../../bundle/inspect/install-scripts.js";
import { currentPlatform } from "../../bundle/platform.js";
import type { StoredBundle } from "../../storage/content-store.js";

const SHOWN_LINES = 30;
const SHOWN_CHARACTERS = 4000;

export interface InstallScriptOptions {
  /** The packages whose install scripts may run, by their real names. They join those of the configuration. */
  readonly allowScripts?: readonly string[] | undefined;
  /** Told of the bundles whose install scripts were not allowed, when they are first laid out. */
  readonly onScriptsSkipped?: ((ids: readonly string[]) => void) | undefined;
}

/** It takes the stored bundle, since a registry may say anything of a tarball. */
export function hasInstallScripts({ manifest, files }: StoredBundle): boolean {
  return Object.keys(installScriptsOf(manifest, files)).length > 0;
}

/** What the outcome of a script depends on, beside the files that it is given. */
export function buildTarget(): string {
  const { os, cpu, libc } = currentPlatform();
  return [os, cpu, libc, process.versions.modules].join("-");
}

/** Runs them in `folder` as npm would, with the folder `commands` first on the PATH. Their output is kept back. */
export async function runInstallScripts(bundle: StoredBundle, folder: string, commands: string): Promise<void> {
  const { default: runScript } = await import("@npmcli/run-script");
  const { id, json: pkg } = bundle.manifest;
  for (const [event, command] of Object.entries(installScriptsOf(bundle.manifest, bundle.files))) {
    try {
      await runScript({ event, cmd: command, path: folder, pkg, binPaths: [commands], env: scriptEnvironment() });
    } catch (cause) {
      const message = `The ${event} script of ${id.toString()}, ${quote(command)}, ${describeFailure(cause)}`;
      const hint = `If ${id.packageName} works without its scripts, take it off the allowed list.`;
      throw new RookeryError("INSTALL_SCRIPT_FAILED", message, { hint, cause });
    }
  }
}

function scriptEnvironment(): NodeJS.ProcessEnv {
  const { os, cpu, rookery } = currentPlatform();
  const tokens = Object.keys(process.env).filter((name) => /^ROOKERY_(.*_)?TOKEN$/.test(name));
  return {
    ...process.env,
    ...Object.fromEntries(tokens.map((name) => [name, undefined])),
    INIT_CWD: process.cwd(),
    NODE: process.execPath,
    npm_node_execpath: process.execPath,
    npm_config_user_agent: `rookery/${rookery} node/${process.version} ${os} ${cpu}`,
  };
}

function describeFailure(cause: unknown): string {
  const { code, signal, stdout, stderr } = cause as Partial<Record<"code" | "signal" | "stdout" | "stderr", unknown>>;
  if (typeof signal !== "string" && typeof code !== "number") return `could not start: ${messageOf(cause)}`;
  const ending = typeof signal === "string" ? `was ended by ${signal}` : `failed with status ${String(code)}`;
  return [ending, ...lastLinesOf(stdout), ...lastLinesOf(stderr)].join("\n  ");
}

function lastLinesOf(output: unknown): string[] {
  if (typeof output !== "string" || output === "") return [];
  const lines = output.slice(-SHOWN_CHARACTERS).split(/[\r\n]+/);
  return lines.slice(-SHOWN_LINES);
}
