import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { fileURLToPath, pathToFileURL } from "node:url";

const PATIENCE_MS = 120_000;
const KEPT_LOG_LINES = 5;

/** One server's process, through all its lives. `url` is set only while the port is its own. */
export class ServerProcess {
  url;
  /** The last errors in its log. */
  log = [];
  #child;
  #ended;

  /** `launch()` starts it. `onDeath` hears of an end that nobody asked for. */
  constructor(label, launch, onDeath) {
    Object.assign(this, { label, launch, onDeath });
  }

  get pid() {
    return this.#child.pid;
  }

  async start() {
    const child = (this.#child = this.launch());
    createInterface(child.stderr).on("line", (line) => (this.log = [...this.log, line].slice(-KEPT_LOG_LINES)));
    this.#ended = once(child, "close").then(([status, signal]) => {
      this.url = undefined;
      if (!child.killed) this.onDeath(`${this.label} ended by itself, with ${signal ?? status}`);
      return [];
    });
    await this.#listening();
  }

  /** For program.js. */
  async closeCopyAndRestart() {
    this.url = undefined;
    process.kill(this.pid, "SIGUSR2");
    await this.#listening();
  }

  async #listening() {
    const printed = once(this.#child.stdout, "data", { signal: AbortSignal.timeout(PATIENCE_MS) });
    const [line = ""] = await Promise.race([printed, this.#ended]);
    this.url = /http:\S+/.exec(line)?.[0];
    if (this.url !== undefined) return;
    const { signalCode, exitCode } = this.#child;
    throw new Error(`${this.label} ended as it started, with ${signalCode ?? exitCode}:\n${this.log.join("\n")}`);
  }

  async kill() {
    this.url = undefined;
    this.#child?.kill("SIGKILL");
    await this.#ended;
  }
}

/** Starts the command `main`, or a program of this folder that uses its build, on this disk and with only `env`. */
export function launcher(main, disk, env) {
  function node(args) {
    const [file, ...rest] = disk.wrap([process.execPath, ...args]);
    return spawn(file, rest, { env: { PATH: process.env.PATH, ...env }, stdio: ["ignore", "pipe", "pipe"] });
  }
  const library = new URL("../server/index.js", pathToFileURL(main)).href;
  return {
    command: (args) => node([main, ...args]),
    program: (name) => node([fileURLToPath(new URL(name, import.meta.url)), library]),
  };
}

/** Waits for a command, and kills it if it takes too long or the run is stopped. */
export async function outcomeOf(child, signal) {
  const output = { stdout: "", stderr: "" };
  child.stdout.on("data", (chunk) => (output.stdout += chunk));
  child.stderr.on("data", (chunk) => (output.stderr += chunk));
  const kill = () => child.kill("SIGKILL");
  const timer = setTimeout(kill, PATIENCE_MS);
  if (signal.aborted) kill();
  signal.addEventListener("abort", kill);
  try {
    const [status] = await once(child, "close");
    return { status, ...output };
  } finally {
    clearTimeout(timer);
    signal.removeEventListener("abort", kill);
  }
}
