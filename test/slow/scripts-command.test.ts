import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync, symlinkSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { peer, ROOKERY } from "../../bench/harness/peers.js";
import { bundleTarball, temporaryFolder } from "../support/bundles.js";
import { rookery, startRookery } from "../support/cli.js";
import { clientOf } from "../support/clients.js";
import { startRegistry } from "../support/registry.js";

const SHOW = "printf '[%s]'";

function workspace(scripts: Record<string, string>, rootScripts = {}, files = {}): string {
  return temporaryFolder({
    "package.json": { name: "top", workspaces: ["a", "b"], scripts: rootScripts },
    "a/package.json": { name: "a", scripts, dependencies: { b: "workspace:*" } },
    "b/package.json": { name: "b", scripts },
    ...files,
  });
}

test.for([
  ["test x -- -r", "[x][-r]"],
  ["test --watch -r -- x", "[--watch][-r][--][x]"],
  ["start --port 80", "[--port][80]"],
  ["run show x -s --grep=y --json", "[x][--grep=y][--json]"],
  ["run show --filter b -u", "[b][-u]"],
  ["run --script tool", "[script]"],
  ["exec printf [%s] --version -r", "[--version][-r]"],
  ["exec printf -- [%s] -- x", "[--][x]"],
] as const)("the words of `%s` reach the program", async ([line, stdout]) => {
  const scripts = { test: SHOW, start: SHOW, show: SHOW, tool: `${SHOW} script` };
  const root = { "package.json": { workspaces: ["b"], scripts, dependencies: { tool: "1" } } };
  const cwd = workspace({ show: `${SHOW} b` }, {}, root);
  expect(await rookery(line.split(" "), { cwd })).toEqual({ status: 0, stdout, stderr: "" });
});

test("members' lines are labelled, failures are summed up, and JSON has standard output to itself", async () => {
  const cwd = workspace({ test: "echo out; printf err >&2; exit 3" });
  expect(await rookery(["test", "-r"], { cwd })).toEqual({
    status: 3,
    stdout: "b | out\n",
    stderr: "b | err\nb: test failed with status 3\n2 members: 1 failed, 1 skipped\n",
  });
  const { status, stdout } = await rookery(["run", "test", "-r", "--no-bail", "--json"], { cwd });
  const failed = { outcome: "failed", script: "test", status: 3 };
  expect([status, JSON.parse(stdout)]).toMatchObject([3, { status: 3, runs: [failed, failed] }]);
});

test("run lists the scripts, names a flag that a script cannot use, and fetches nothing for a missing one", async () => {
  const cwd = workspace({ build: "tsc" }, { ok: "true", check: "a\nb" });
  expect((await rookery(["run"], { cwd })).stdout).toBe("ok     true\ncheck  a b\n");
  expect((await rookery(["run", "-r"], { cwd })).stdout).toBe("a\n  build  tsc\nb\n  build  tsc\n");
  expect((await rookery(["run", "ok", "--offline"], { cwd })).stderr).toContain("--offline is for bundles");
  expect(await rookery(["run", "--if-present", "gone"], { cwd })).toEqual({ status: 0, stdout: "", stderr: "" });
  const { status, stdout } = await rookery(["run", "--script", "gone", "--json"], { cwd });
  expect([status, JSON.parse(stdout).error.code]).toEqual([1, "NOT_FOUND"]);
});

test.for(["check", "--filter a lint", "build"])("`rookery %s` says how to run that script", async (line) => {
  const cwd = workspace({ lint: "true" }, { check: "true", build: "true" });
  const words = line.split(" ");
  expect((await rookery(words, { cwd })).stderr).toContain(`write \`rookery run ${words.at(-1)}\``);
});

test.for(["exec", "dlx"])("a --json that %s would pass on is not ours", async (command) => {
  const { status, stdout, stderr } = await rookery([command, "absent", "--json"]);
  expect([status, stdout + stderr]).toEqual([1, expect.not.stringContaining('"error"')]);
});

test("a script has the variables on which npm and pnpm agree, on both of our paths", async () => {
  const manifest = { name: "app", version: "1.2.3", config: { ports: [80], on: true }, engines: { node: ">=1" } };
  const cwd = join(temporaryFolder({ "package.json": { ...manifest, scripts: { show: "env" } }, "src/x": "" }), "src");
  const { url } = await startRegistry();
  const [npm = [], pnpm = [], ...ours] = (
    await Promise.all([
      clientOf("npm", url).run("run -s show", cwd),
      clientOf("pnpm", url).run("run -s show", cwd),
      rookery(["run", "show"], { cwd }).then(({ stdout }) => stdout),
      rookery(["run", "-s", "show"], { cwd }).then(({ stdout }) => stdout),
    ])
  ).map((output) => output.split("\n").sort());
  const agreed = npm.filter((line) => /^(?:npm_(?!config)|INIT_CWD|NODE=|PWD)/.test(line) && pnpm.includes(line));
  expect(agreed).toContain("npm_package_config_ports_0=80");
  const manager = `npm_execpath=${join(ROOKERY, "../manager.js")}`;
  for (const lines of ours) expect(lines).toEqual(expect.arrayContaining([...agreed, manager]));
});

test.for(["installed", "absent"])("a script can call npm and pnpm where they are %s", async (state) => {
  const cwd = workspace(
    { say: "echo $npm_package_name" },
    { all: "npm run -s say -w a -- x && pnpm --filter b -s run say y" },
    { "pnpm-workspace.yaml": "packages: [a, b]\nverifyDepsBeforeRun: error\n" },
  );
  const onlyNode = temporaryFolder();
  symlinkSync(process.execPath, join(onlyNode, "node"));
  const PATH = state === "absent" ? onlyNode : [dirname(peer("pnpm")), process.env.PATH].join(delimiter);
  const env = { PATH, npm_config_update_notifier: "false" };
  expect(await rookery(["run", "all"], { cwd, env })).toMatchObject({ status: 0, stdout: "a x\nb y\n" });
});

describe("a signal", () => {
  /** Takes a moment to stop, and then writes which signals it got. */
  const SERVER = `const got = [];
    const stop = () => (require("fs").writeFileSync("got", got.join()), process.exit());
    for (const name of ["SIGINT", "SIGTERM"]) process.on(name, () => got.push(name) && setTimeout(stop, 150));
    setTimeout(() => {}, 60_000);
    require("fs").writeFileSync("up", "");`;

  test.for([
    { signal: "SIGTERM", line: "run nested", members: ["a"] },
    { signal: "SIGTERM", line: "run serve --parallel", members: ["a", "b"] },
    { signal: "SIGINT", line: "run serve --parallel", members: ["a", "b"] },
  ] as const)("$signal reaches each program of `$line` once, and is waited for", async ({ signal, line, members }) => {
    const root = { nested: '"$npm_execpath" run -F a serve; true' };
    const cwd = workspace({ serve: "node ../server.cjs; touch after" }, root, { "server.cjs": SERVER });
    const child = await startRookery(line.split(" "), { cwd });
    await vi.waitUntil(() => members.every((each) => existsSync(join(cwd, each, "up"))), { timeout: 50_000 });
    child.kill(signal);
    expect(await once(child, "exit")).toEqual([null, signal]);
    for (const each of members) expect(readFileSync(join(cwd, each, "got"), "utf8")).toBe(signal);
    expect(existsSync(join(cwd, "a/after"))).toBe(false);
  });
});

const hasScript = process.platform === "linux" && spawnSync("script", ["--version"]).status === 0;

test.runIf(hasScript).for([
  { answer: "", status: 1, says: "Nothing was run" },
  { answer: "s", status: 0, says: "the script ran" },
  { answer: "y", status: 0, says: "the bundle ran" },
])("on a terminal, a slip is asked about: $says", async ({ answer, status, says }) => {
  const cwd = temporaryFolder({
    "package.json": { scripts: { build: "echo the script ran", lint: "false" } },
    "biuld.tgz": bundleTarball(
      { name: "biuld", version: "1.0.0", bin: "x.js" },
      { "x.js": 'console.log("the bundle ran")' },
    ),
  });
  const line = `exec "$NODE" "$MAIN" run biuld -U 'storages=[:params]' -U params.bundles=biuld.tgz`;
  const env = { PATH: process.env.PATH, HOME: cwd, PREFIX: cwd, NODE: process.execPath, MAIN: ROOKERY };
  const terminal = spawn("script", ["--quiet", "--return", "--command", line, "/dev/null"], { cwd, env });
  let shown = "";
  terminal.stdout.on(
    "data",
    (chunk) => (shown += String(chunk)).endsWith("/s] ") && terminal.stdin.write(`${answer}\n`),
  );
  expect(await once(terminal, "close")).toEqual([status, null]);
  expect(shown).toMatch(new RegExp(`the nearest script, build[^]*${says}`));
});
