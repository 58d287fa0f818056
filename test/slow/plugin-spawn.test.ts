// Plugins in real child processes and workers. scripts/test-nodes.js runs this on each Node.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { text } from "node:stream/consumers";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import type { PluginExit } from "../../repository/index.js";
import { startHost } from "../repository/plugins/set-support.js";

const ROOKERY = new URL("../../dist/repository/index.js", import.meta.url).href;

const TOOL = `
class LintError extends Error { code = "E_LINT"; }
let count = 0;
exports.version = require("./package.json").version;
exports.count = () => ++count;
exports.pid = () => process.pid;
exports.echo = (value) => value;
exports.fail = function failHere() { throw new LintError("bad", { cause: new TypeError("worse") }); };
exports.failOddly = () => { throw Object.assign(new Error(), { message: function odd() {} }); };
exports.unclonable = () => () => 1;
exports.ask = (...values) => pluginHost.answer(...values).catch(({ name, code }) => ({ name, code }));
exports.report = async ({ onStep }) => (await onStep(1)) + 1;
exports.after = async (gate) => (await gate(), exports.version);
exports.exit = () => process.exit(3);
exports.crash = () => new Promise(() => setImmediate(() => { throw new Error("late"); }));
exports.reject = () => new Promise(() => { Promise.reject(new Error("unheard")); });
exports.failMany = () => {
  class Inherited extends Error { get code() { return "E_INHERITED"; } }
  const all = new AggregateError([new Inherited("one")], "many");
  all.errors.push(all);
  throw all;
};
exports.print = () => { console.log("out"); console.error("err"); return process.send("ready"); };
exports.slowly = () => new Promise((resolve) => setTimeout(resolve, 50, "answered"));
exports.spin = () => { require("node:fs").writeSync(1, "spinning"); for (;;); };
exports.buffers = () => { for (const kept = []; kept.length < 60; ) kept.push(Buffer.alloc(2 ** 23, 1)); for (;;); };
exports.loop = () => { for (;;); };
exports.hoard = () => { for (const kept = []; ; ) kept.push(new Array(100_000).fill(kept.length)); };
`;

async function hostWithTool() {
  const host = await startHost();
  const publish = (version: string, code = TOOL) => host.publish(`tool@${version}`, {}, { "index.js": code });
  publish("1.0.0");
  const { plugins, repository } = await host.open();
  await plugins.add("tool");
  return { ...host, publish, plugins, repository };
}

/** A call that stays under way until `open` is called. */
async function heldCall(tool: { after(gate: () => Promise<void>): Promise<unknown> }) {
  let open!: () => void;
  let result!: Promise<unknown>;
  await new Promise<void>((reached) => {
    result = tool.after(() => new Promise((resolve) => ((open = resolve), reached())));
  });
  return { open, result };
}

/** A host of its own process, in which `tool` is spawned. */
async function runHost(mode: string, code: string) {
  const { cwd, storages } = await hostWithTool();
  const source = `
    const { openRepository } = await import(${JSON.stringify(ROOKERY)});
    const repository = await openRepository(${JSON.stringify({ cwd, home: "home", storages })});
    const plugins = await repository.plugins({ lock: "plugins.lock" });
    const tool = await plugins.spawn("tool", { mode: "${mode}" });
    ${code}`;
  const host = spawn(process.execPath, ["--input-type=module", "-e", source], { cwd });
  onTestFinished(() => void host.kill("SIGKILL"));
  return host;
}

/** A version whose import waits until `open` is called. */
function heldStart() {
  const held: (() => void)[] = [];
  return {
    code: { "index.js": 'await pluginHost.gate(); export const version = "held";' },
    functions: { gate: () => new Promise<void>((resolve) => held.push(resolve)) },
    reached: () => vi.waitFor(() => expect(held).toHaveLength(1), 20_000),
    open: () => held.pop()?.(),
  };
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

describe.each(["process", "worker"] as const)("in a %s", (mode) => {
  test("values, functions and errors cross in both directions", async () => {
    const { plugins } = await hostWithTool();
    const answer = (question?: string) => question ?? Promise.reject(Object.assign(new RangeError(), { code: "E_NO" }));
    const tool = await plugins.spawn("tool", { mode, functions: { answer } });

    const value = { at: new Date(0), names: new Set(["a"]), large: "x".repeat(1_000_000) };
    expect(await tool.echo(value)).toEqual(value);
    expect((await tool.pid()) === process.pid).toBe(mode === "worker");
    expect(await tool.report({ onStep: (step: number) => step * 10 })).toBe(11);
    expect([await tool.ask("why"), await tool.ask()]).toEqual(["why", { name: "RangeError", code: "E_NO" }]);

    const error = await tool.fail().catch((thrown) => thrown);
    expect(error).toMatchObject({ name: "LintError", code: "E_LINT", stack: expect.stringContaining("failHere") });
    expect([error.constructor.name, error instanceof Error, error.cause instanceof TypeError]).toEqual([
      "LintError",
      true,
      true,
    ]);
    await expect(tool.failMany()).rejects.toMatchObject({
      name: "AggregateError",
      errors: [{ name: "Inherited", code: "E_INHERITED", message: "one" }, { message: "many" }],
    });
    const binary = [Buffer.from("odd"), new Float64Array([0.5]), new RangeError("returned")];
    expect(await tool.echo(binary)).toStrictEqual(binary);
    expect(new Uint8Array((await tool.echo(Uint8Array.of(1, 2))).buffer)).toEqual(Uint8Array.of(1, 2));
    await expect(tool.failOddly()).rejects.toThrow("[Function: odd]");
    await expect(tool.unclonable()).rejects.toMatchObject({ code: "NOT_CLONEABLE" });
    await expect(tool.echo(Symbol())).rejects.toMatchObject({ code: "NOT_CLONEABLE" });
    expect(await tool.count()).toBe(1);
  });

  test.each([
    ["exit", "PLUGIN_EXITED"],
    ["crash", "PLUGIN_CRASHED"],
    ["reject", "PLUGIN_CRASHED"],
    ["hoard", "PLUGIN_OUT_OF_MEMORY"],
  ])("%s rejects its call with %s, and the next call starts it again", async (name, code) => {
    const { plugins } = await hostWithTool();
    const exits: PluginExit[] = [];
    plugins.on("exit", (exit) => exits.push(exit));
    const tool = await plugins.spawn("tool", { mode, memoryMb: 32 });
    expect([await tool.count(), await tool.count()]).toEqual([1, 2]);
    await expect(tool[name]()).rejects.toMatchObject({ code });
    expect(await tool.count()).toBe(1);
    await vi.waitFor(() => expect(exits).toMatchObject([{ name: "tool", version: "1.0.0", error: { code } }]), 20_000);
  });

  test("an endless loop is ended, and the next call starts it again", async () => {
    const { plugins } = await hostWithTool();
    const tool = await plugins.spawn("tool", { mode, timeoutMs: 2000, startTimeoutMs: 30_000 });
    const timedOut = { reason: { code: "PLUGIN_TIMEOUT" } };
    expect(await Promise.allSettled([tool.loop(), tool.count()])).toMatchObject([timedOut, timedOut]);
    expect(await tool.count()).toBe(1);
  });

  test("it prints to the host's streams, and keeps the host alive for a call and a stop, but not when idle", async () => {
    const host = await runHost(
      mode,
      `await plugins.spawn("tool", { mode: "${mode}" });
      const answers = [await tool.print(), await tool.slowly()];
      await plugins.stop(tool);
      console.log(...answers.map(String));`,
    );
    const [stdout, stderr, [status]] = await Promise.all([text(host.stdout), text(host.stderr), once(host, "exit")]);
    expect({ stdout, stderr, status }).toEqual({ stdout: "out\ntrue answered\n", stderr: "err\n", status: 0 });
  });

  test("an update and a rollback send new calls to the other version, and drop none that is under way", async () => {
    const { plugins, publish } = await hostWithTool();
    const tool = await plugins.spawn("tool", { mode });
    const held = await heldCall(tool);
    publish("1.1.0", `${TOOL} exports.fresh = () => true;`);
    await plugins.update();
    expect([await tool.version(), await tool.fresh()]).toEqual(["1.1.0", true]);
    await plugins.rollback();
    expect([await tool.version(), tool.fresh]).toEqual(["1.0.0", undefined]);
    held.open();
    expect(await held.result).toBe("1.0.0");
  });
});

test("a version that cannot start fails the update, and one that another process took is warned of", async () => {
  const { plugins, publish, open, lock, warnings } = await hostWithTool();
  const tool = await plugins.spawn("tool");
  const before = readFileSync(lock, "utf8");
  await tool.count();
  publish("1.1.0", 'throw new Error("a bad release");');
  await expect(plugins.update()).rejects.toThrow("a bad release");
  expect(readFileSync(lock, "utf8")).toBe(before);

  await (await open()).plugins.update();
  await plugins.refresh();
  expect(warnings).toEqual(["tool@1.1.0 did not start, so calls still go to 1.0.0: a bad release"]);
  expect(await tool.count()).toBe(2);
});

test("a change to another plugin restarts nothing, and a removal lets the calls under way finish", async () => {
  const host = await startHost();
  host.publish("tool@1.0.0", {}, { "index.js": TOOL });
  host.publish("other@1.0.0");
  const { plugins } = await host.open();
  await plugins.add("tool");
  const tool = await plugins.spawn("tool");
  const pid = await tool.pid();
  await plugins.add("other");
  expect(await tool.pid()).toBe(pid);

  const held = await heldCall(tool);
  await plugins.remove("tool");
  await expect(tool.count()).rejects.toMatchObject({ code: "PLUGIN_STOPPED" });
  held.open();
  expect(await held.result).toBe("1.0.0");
  await vi.waitFor(() => expect(isRunning(pid)).toBe(false), 20_000);
  await expect(plugins.spawn("tool")).rejects.toMatchObject({ code: "NOT_IN_LOADER" });
});

test("stop ends one process, and closing the repository all", async () => {
  const { plugins, repository } = await hostWithTool();
  const [first, second] = await Promise.all([plugins.spawn("tool"), plugins.spawn("tool")]);
  const pids = [await first.pid(), await second.pid()];
  await plugins.stop(first);
  expect(pids.map(isRunning)).toEqual([false, true]);
  await expect(first.count()).rejects.toMatchObject({ code: "PLUGIN_STOPPED" });
  await repository.close();
  expect(pids.map(isRunning)).toEqual([false, false]);
  await expect(plugins.spawn("tool")).rejects.toThrow("closed");
});

test("a wrong option is an error, and an unknown one a warning", async () => {
  const { plugins, warnings } = await hostWithTool();
  await expect(plugins.spawn("tool", { timeoutMs: "5s" })).rejects.toThrow("timeoutMs must be a number above 0");
  await expect(plugins.spawn(plugins.get("tool"))).rejects.toThrow("spawn takes a plugin's name");
  await expect(plugins.spawn("tool", null)).rejects.toThrow("The options of spawn must be an object");
  await expect(plugins.spawn("tool/absent.js")).rejects.toThrow('There is no module "tool/absent.js"');
  await plugins.spawn("tool", { timeout: 5 });
  expect(warnings).toEqual([expect.stringContaining('ignores the option "timeout"')]);
});

test.skipIf(process.platform === "win32")("a plugin in an endless loop ends with a host that is killed", async () => {
  const host = await runHost("process", "await tool.spin();");
  expect(String(await once(host.stdout, "data"))).toBe("spinning");
  host.kill("SIGKILL");
  // The plugin holds the host's output open for as long as it runs.
  expect(await once(host, "close")).toEqual([null, "SIGKILL"]);
});

test.runIf(process.platform === "linux")("Buffers count towards the limit of a process", async () => {
  const { plugins } = await hostWithTool();
  const tool = await plugins.spawn("tool", { memoryMb: 16 });
  await expect(tool.buffers()).rejects.toMatchObject({ code: "PLUGIN_OUT_OF_MEMORY" });
});

test("ES modules, subpaths, scopes, aliases, a default function and an export named then", async () => {
  const { publish, open } = await startHost();
  const code = 'export default (n) => n + 1; export const then = () => {}; export const id = "main";';
  const exports = { ".": { import: "./index.js" }, "./extra": "./extra.js" };
  publish(
    "@acme/modern@1.0.0",
    { type: "module", exports },
    { "index.js": code, "extra.js": 'export const id = "extra";' },
  );
  publish("plain@1.0.0", {}, { "index.js": "module.exports = (n) => n * 2;" });
  const { plugins } = await open();
  await plugins.add(["@acme/modern", "other@npm:plain@1"]);
  const [main, extra, alias] = await Promise.all(
    ["@acme/modern", "@acme/modern/extra", "other"].map((name) => plugins.spawn(name)),
  );
  expect(Object.keys(main).sort()).toEqual(["default", "id"]);
  expect([await main.default(1), await extra.id(), await alias.default(4)]).toEqual([2, "extra", 8]);
});

test.each(["own", "@acme/own"])("%s is spawned, and not the older version that it depends on", async (name) => {
  const { publish, open } = await startHost();
  publish(`${name}@1.0.0`);
  publish(`${name}@2.0.0`, { dependencies: { [name]: "1" } });
  const { plugins } = await open();
  await plugins.add(name);
  for (const options of [{}, { permissions: {} }]) {
    expect(await (await plugins.spawn(name, options)).id()).toBe(`${name}@2.0.0`);
  }
});

test("the back-off doubles while it keeps crashing", async () => {
  const { plugins } = await hostWithTool();
  const tool = await plugins.spawn("tool", { mode: "worker" });
  const start = performance.now();
  for (let crashes = 0; crashes < 4; crashes++) await expect(tool.exit()).rejects.toThrow("status 3");
  // A busy machine can only add to this.
  expect(performance.now() - start).toBeGreaterThan(100 + 200 + 400 - 10);
});

test("a call may ask the host to update or to remove its own plugin, and a check may spawn", async () => {
  const { plugins, publish } = await hostWithTool();
  const tool = await plugins.spawn("tool");
  publish("1.1.0");
  let tried!: typeof tool;
  const check = async (candidate: typeof plugins) =>
    (await (tried = await candidate.spawn("tool")).version()) === "1.1.0";
  expect(await tool.after(() => plugins.update({ check }))).toBe("1.0.0");
  await expect(tried.count()).rejects.toMatchObject({ code: "PLUGIN_STOPPED" });
  expect(await tool.after(() => plugins.remove("tool"))).toBe("1.1.0");
});

test.each(["the first start", "a restart"])("an update during %s wins", async (when) => {
  const [{ publish, open }, { code, functions, reached, open: release }] = [await startHost(), heldStart()];
  publish(
    "tool@1.0.0",
    { type: "module", main: "index.js" },
    { "index.js": `${code["index.js"]} export const exit = process.exit;` },
  );
  const { plugins } = await open();
  await plugins.add("tool");
  const spawning = plugins.spawn("tool", { functions });
  await reached();
  if (when === "a restart") {
    release();
    await expect((await spawning).exit()).rejects.toMatchObject({ code: "PLUGIN_EXITED" });
  }
  const version = spawning.then((tool) => tool.version());
  await reached();
  publish("tool@1.1.0", {}, { "index.js": TOOL });
  await plugins.update();
  release();
  expect(await version).toBe("1.1.0");
});

test("a stop while the new version starts does not fail the update", async () => {
  const [{ publish, open, warnings }, { code, functions, reached }] = [await startHost(), heldStart()];
  publish("tool@1.0.0");
  const { plugins } = await open();
  await plugins.add("tool");
  const tool = await plugins.spawn("tool", { functions });
  publish("tool@1.1.0", { type: "module", main: "index.js" }, code);
  await Promise.all([plugins.update(), reached().then(() => plugins.stop(tool))]);
  expect([plugins.get("tool")?.version, warnings]).toEqual(["1.1.0", []]);
});

test("stop refuses what was not spawned, and takes twice what was", async () => {
  const { plugins } = await hostWithTool();
  const spawning = plugins.spawn("tool", { mode: "worker" });
  const tool = await spawning;
  for (const wrong of [undefined, {}, spawning]) await expect(plugins.stop(wrong)).rejects.toThrow("stop takes a name");
  expect(await tool.count()).toBe(1);
  await plugins.stop(tool);
  await expect(plugins.stop(tool)).resolves.toBeUndefined();
});

test("a plugin that throws on import rejects with that error, however the host's reads fall", async () => {
  const { plugins, publish } = await hostWithTool();
  publish("1.1.0", 'throw Object.assign(new Error("a bad release"), { code: "E_BAD" });');
  await plugins.update();
  const starts = Array.from({ length: 6 }, () => plugins.spawn("tool").catch(({ code }) => code));
  expect(await Promise.all(starts)).toEqual(Array(6).fill("E_BAD"));
});
