// Plugins in real child processes and workers. scripts/test-nodes.js runs this on each Node.
import { readFileSync } from "node:fs";
import { describe, expect, test, vi } from "vitest";
import type { PluginExit } from "../../repository/index.js";
import { startHost } from "../repository/plugins/set-support.js";

const TOOL = `
class LintError extends Error { code = "E_LINT"; }
let count = 0;
exports.version = require("./package.json").version;
exports.count = () => ++count;
exports.pid = () => process.pid;
exports.echo = (value) => value;
exports.fail = function failHere() { throw new LintError("bad", { cause: new TypeError("worse") }); };
exports.unclonable = () => () => 1;
exports.ask = (...values) => pluginHost.answer(...values).catch(({ name, code }) => ({ name, code }));
exports.report = async ({ onStep }) => (await onStep(1)) + 1;
exports.after = async (gate) => (await gate(), exports.version);
exports.exit = () => process.exit(3);
exports.crash = () => new Promise(() => setImmediate(() => { throw new Error("late"); }));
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
    await expect(tool.unclonable()).rejects.toMatchObject({ code: "NOT_CLONEABLE" });
    await expect(tool.echo(Symbol())).rejects.toMatchObject({ code: "NOT_CLONEABLE" });
    expect(await tool.count()).toBe(1);
  });

  test.each([
    ["exit", "PLUGIN_EXITED"],
    ["crash", "PLUGIN_CRASHED"],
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
    await expect(tool.loop()).rejects.toMatchObject({ code: "PLUGIN_TIMEOUT" });
    expect(await tool.count()).toBe(1);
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
  await plugins.spawn("tool", { timeout: 5 });
  expect(warnings).toEqual([expect.stringContaining('ignores the option "timeout"')]);
});
