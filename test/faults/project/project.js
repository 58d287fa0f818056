import { spawn } from "node:child_process";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { isolated } from "../../../bench/harness/peers.js";
import { outcomeOf } from "../processes.js";

/** A file lock, a draft or another temporary file. */
export const STRAY = /(^|\/)\.\d+@|\.rookery-(turn|draft)$/;

/** A project that real commands work on, with a ledger of what they and the editor were told is saved. */
export class Project {
  /** Whether each name must be a dependency. One whose last command did not succeed may be either, and is not here. */
  acknowledged = new Map();
  saves = [];
  /** The installed files that were written to, as `NAME/FILE`. */
  scribbled = new Set();
  problems = [];
  #names = 0;

  constructor({ scope, main, registry, signal }) {
    const env = isolated(scope.temporaryFolder(), registry.url);
    Object.assign(this, { scope, main, registry, signal, env, folder: scope.temporaryFolder() });
    this.#writeManifest({ name: "app", version: "1.0.0", files: ["**", "**/.*"], saves: [] });
  }

  get manifest() {
    return JSON.parse(readFileSync(join(this.folder, "package.json"), "utf8"));
  }

  /** The names that must be dependencies. */
  get added() {
    return [...this.acknowledged].flatMap(([name, isAdded]) => (isAdded ? name : []));
  }

  /** Leaves out the layout's folder, which the next install sweeps. */
  get strayFiles() {
    return [".", "node_modules"]
      .flatMap((folder) => readdirSync(join(this.folder, folder)))
      .filter((name) => STRAY.test(name));
  }

  newName() {
    return `bundle-${++this.#names}`;
  }

  report(kind, message) {
    this.problems.push({ kind, message });
  }

  /** Starts a command. It must succeed, unless `child.kill` is called. */
  start(args, cwd = this.folder) {
    const child = spawn(process.execPath, [this.main, ...args], {
      cwd,
      env: this.env,
      stdio: ["ignore", "pipe", "pipe"],
    });
    this.scope.defer(() => child.kill("SIGKILL"));
    const ended = outcomeOf(child, this.signal).then((outcome) => {
      if (outcome.status !== 0 && !child.killed) this.report("failed command", `${args.join(" ")}: ${outcome.stderr}`);
      return outcome;
    });
    return { child, ended };
  }

  /** Starts an `add` or a `remove`. */
  change(command, name = this.newName()) {
    this.acknowledged.delete(name);
    const { child, ended } = this.start([command, name]);
    return { child, ended: ended.then(({ status }) => status === 0 && this.acknowledged.set(name, command === "add")) };
  }

  /** Starts an `add`, and resolves once that holds the project and waits for the registry at this step. */
  async addUpTo(step) {
    const name = this.newName();
    const paused = this.registry.pauseAt(step, name);
    const { child, ended } = this.change("add", name);
    const resume = await Promise.race([paused, ended]);
    if (typeof resume !== "function")
      throw new Error(`add ${name} ended before ${step}: ${this.problems.at(-1)?.message}`);
    return { child, ended, resume };
  }

  save() {
    const { manifest } = this;
    this.saves.push(`save-${this.saves.length + 1}`);
    this.#writeManifest({ ...manifest, saves: [...manifest.saves, this.saves.at(-1)] });
  }

  #writeManifest(json) {
    writeFileSync(join(this.folder, "package.json"), JSON.stringify(json, undefined, 2));
  }
}
