// The three build tools behind one interface, each with a checkout of its own. All are started by `node`.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync, rmSync } from "node:fs";
import { dirname, join } from "node:path";
import { globSync } from "tinyglobby";
import { alternate, flushWrites, measure, printComparison, writeFolder } from "../harness/measure.js";
import { isolated, peer, ROOKERY } from "../harness/peers.js";

const IGNORED = "node_modules\nout\ndist\n.rookery\n.turbo\n.wireit\n";

/** What a tool remembers of a checkout, and its cache of results, as wildcards from its folder. */
const MEMORIES = {
  rookery: { state: ["project/.rookery/build"], cache: ["home/rookery/build*"] },
  turbo: { state: [], cache: ["project/.turbo"] },
  wireit: {
    state: ["project/{,packages/*/}.wireit/*/{fingerprint,manifest}"],
    cache: ["project/{,packages/*/}.wireit"],
  },
};

class Tool {
  constructor(folder, files, { server, command, memory, env }) {
    this.folder = folder;
    this.command = command;
    this.memory = memory;
    this.cwd = writeFolder(join(folder, "project"), { ...files, ".gitignore": IGNORED });
    this.env = { ...isolated(join(folder, "home"), server), ...env };
  }

  /** Turborepo takes the hashes of committed files from git, which is its fastest form. */
  commit() {
    const author = ["-c", "user.name=bench", "-c", "user.email=bench@example.com", "-c", "gc.auto=0"];
    for (const words of ["init -q", "add -A", "commit -qm sources"]) {
      execFileSync("git", [...author, ...words.split(" ")], { cwd: this.cwd, env: this.env, stdio: "ignore" });
    }
  }

  build() {
    return measure([process.execPath, ...this.command], { cwd: this.cwd, env: this.env });
  }

  /** Leaves what a fresh checkout has, on a machine that has built it before. */
  removeOutputs() {
    this.#remove(["project/out", "project/packages/*/dist", ...this.memory.state]);
  }

  removeOutputsAndCache() {
    this.removeOutputs();
    this.#remove(this.memory.cache);
  }

  outputs() {
    const paths = globSync(["out/**", "packages/*/dist/**"], { cwd: this.cwd }).sort();
    return paths.map((path) => [path, readFileSync(join(this.cwd, path), "utf8")]);
  }

  #remove(wildcards) {
    const options = { cwd: this.folder, absolute: true, dot: true, onlyFiles: false, expandDirectories: false };
    for (const path of globSync(wildcards, options)) rmSync(path, { recursive: true, force: true });
  }
}

export function rookeryOn(folder, files, server) {
  return new Tool(folder, files, { server, command: [ROOKERY, "build"], memory: MEMORIES.rookery });
}

export function turboOn(folder, files, server) {
  const env = { TURBO_TELEMETRY_DISABLED: "1", TURBO_NO_UPDATE_NOTIFIER: "1", TURBO_API: server };
  return new Tool(folder, files, { server, command: [peer("turbo"), "run", "build"], memory: MEMORIES.turbo, env });
}

/** Wireit is meant to be started by npm. Given the variables that npm would set, it runs without npm's start-up. */
export function wireitOn(folder, files, server, cache = "local") {
  const env = {
    PATH: `${dirname(peer("wireit"))}:${process.env.PATH}`,
    WIREIT_CACHE: cache,
    WIREIT_LOGGER: "quiet-ci",
    npm_lifecycle_event: "build",
    npm_package_json: join(folder, "project/package.json"),
    npm_config_user_agent: "npm/10",
  };
  return new Tool(folder, files, { server, command: [peer("wireit")], memory: MEMORIES.wireit, env });
}

/**
 * Has the tools take turns at `prepare` and a build, and checks that they end with the same files. `countRuns` says how
 * many tasks a build ran.
 */
export async function compare(tools, { title, rounds, prepare = () => undefined, countRuns }) {
  const contenders = Object.entries(tools).map(([name, tool]) => {
    const run = async () => {
      prepare(tool);
      flushWrites();
      const { ms, stdout } = await tool.build();
      // No memory: only the first process's would be seen, and Turborepo works in a second one.
      return { ms, columns: { "tasks run": countRuns(tool, stdout) } };
    };
    return [name, run];
  });
  printComparison(title, await alternate(Object.fromEntries(contenders), rounds));
  const [first, ...others] = Object.values(tools).map((tool) => tool.outputs());
  assert.notEqual(first.length, 0);
  for (const other of others) assert.deepEqual(other, first);
}

/** From nothing, with nothing to do, and from the local cache. */
export async function compareBuilds(tools, subject, countRuns) {
  const clean = (tool) => tool.removeOutputsAndCache();
  await compare(tools, { title: `A clean build of ${subject}`, rounds: 3, prepare: clean, countRuns });
  await compare(tools, { title: "Nothing to do", rounds: 7, countRuns });
  await compare(tools, { title: "A full restore", rounds: 5, prepare: (tool) => tool.removeOutputs(), countRuns });
}
