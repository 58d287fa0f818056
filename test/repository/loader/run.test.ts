import { chmodSync, existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { Manifest } from "../../../bundle/manifest.js";
import { pickBin, runBin } from "../../../repository/loader/run-bin.js";
import { temporaryFolder } from "../../support/bundles.js";

const withBin = (bin: unknown) => Manifest.from({ name: "@s/tool", version: "1.0.0", bin });

function run(script: string, ...args: string[]): Promise<number> {
  const folder = temporaryFolder({ cli: script });
  chmodSync(join(folder, "cli"), 0o755);
  return runBin(folder, withBin("cli"), { args });
}

test.each([
  [{ other: "a.js" }, undefined, "a.js"],
  [{ long: "a.js", short: "./a.js" }, undefined, "a.js"],
  [{ other: "a.js", tool: "b.js" }, undefined, "b.js"],
  [{ other: "a.js", tool: "b.js" }, "other", "a.js"],
])("of %j, asked for %s, picks %s", (bin, wanted, path) => expect(pickBin(withBin(bin), wanted)).toBe(path));

test.each([
  [undefined, undefined, "has no command to run"],
  [{ x: "a.js", y: "b.js" }, undefined, "has several commands"],
  [{ x: "a.js" }, "z", 'has no command "z"'],
])("of %j, asked for %s, picks none", (bin, wanted, words) =>
  expect(() => pickBin(withBin(bin), wanted)).toThrow(words),
);

test("passes arguments as they are", async () => {
  const out = join(temporaryFolder(), "out");
  await run(
    "fs = require('fs'); fs.writeFileSync(process.argv[2], process.argv.slice(3).join('|'))",
    out,
    "a b",
    "$HOME",
  );
  expect(readFileSync(out, "utf8")).toBe("a b|$HOME");
});

test.each([
  ["no #! line", "process.exit(3)", 3],
  ["no #! line, as a module", 'import "node:fs"\nprocess.exit(3)', 3],
  ["no #! line, for the shell", "export STATUS=8\nexit $STATUS", 8],
  ["no #! line, and words that are JavaScript too", "false", 1],
  ["CRLF after another interpreter", "#!/bin/sh\r\nexit 9", 9],
  ["CRLF", "#!/usr/bin/env node\r\nprocess.exit(4)", 4],
  ["flags for Node", "#!/usr/bin/env -S node --expose-gc\nprocess.exit(globalThis.gc ? 5 : 1)", 5],
  ["another interpreter", "#!/bin/sh\nexit 6", 6],
  ["a fatal signal", "process.kill(process.pid, 'SIGKILL')", 137],
])("gives the status of a script with %s", async (_, script, status) => expect(await run(script)).toBe(status));

test("stops listening when the system refuses the arguments", async () => {
  const listeners = process.listenerCount("SIGHUP");
  await expect(run("", "a".repeat(4 * 1024 * 1024))).rejects.toMatchObject({ code: "NOT_RUNNABLE" });
  expect(process.listenerCount("SIGHUP")).toBe(listeners);
});

test("passes a signal on, and stops listening afterwards", async () => {
  const [ready, listeners] = [join(temporaryFolder(), "ready"), process.listenerCount("SIGHUP")];
  const status = run(
    `process.on("SIGHUP", () => process.exit(7));
     require("fs").writeFileSync(process.argv[2], "");
     setTimeout(() => {}, 30_000);`,
    ready,
  );
  await expect.poll(() => existsSync(ready), { timeout: 30_000 }).toBe(true);
  process.emit("SIGHUP", "SIGHUP");
  expect(await status).toBe(7);
  expect(process.listenerCount("SIGHUP")).toBe(listeners);
});

test("names a file or an interpreter that is missing", async () => {
  await expect(runBin(temporaryFolder(), withBin("cli"), { args: [] })).rejects.toThrow("does not hold cli");
  await expect(run("#!/no/such/program\n")).rejects.toMatchObject({ code: "NOT_RUNNABLE" });
});
