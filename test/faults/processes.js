import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";

const PATIENCE_MS = 120_000;
const KEPT_LOG_LINES = 5;

/** One `rookery serve`, through all its lives. `url` is set only while the port is its own. */
export class ServerProcess {
  url;
  /** The last errors in its log. */
  log = [];
  #child;
  #ended;

  /** `launch(args)` starts the command. `onDeath` hears of an end that nobody asked for. */
  constructor(label, launch, onDeath) {
    Object.assign(this, { label, launch, onDeath });
  }

  get pid() {
    return this.#child.pid;
  }

  async start() {
    const child = (this.#child = this.launch(["serve", "--port", "0", "--log-level", "error"]));
    createInterface(child.stderr).on("line", (line) => (this.log = [...this.log, line].slice(-KEPT_LOG_LINES)));
    this.#ended = once(child, "close").then(([status, signal]) => {
      this.url = undefined;
      if (!child.killed) this.onDeath(`${this.label} ended by itself, with ${signal ?? status}`);
      return [];
    });
    const printed = once(child.stdout, "data", { signal: AbortSignal.timeout(PATIENCE_MS) });
    const [line = ""] = await Promise.race([printed, this.#ended]);
    this.url = /http:\S+/.exec(line)?.[0];
    if (this.url === undefined) throw new Error(`${this.label} did not start:\n${this.log.join("\n")}`);
  }

  async kill() {
    this.url = undefined;
    this.#child?.kill("SIGKILL");
    await this.#ended;
  }
}

/** Gives a function that starts the command `main` on this disk, with only this environment. */
export function launcher(main, disk, env) {
  return (args) => {
    const [file, ...rest] = disk.wrap([process.execPath, main, ...args]);
    return spawn(file, rest, { env: { PATH: process.env.PATH, ...env }, stdio: ["ignore", "pipe", "pipe"] });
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
