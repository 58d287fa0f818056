import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { text } from "node:stream/consumers";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { bundleTarball, temporaryFolder } from "../support/bundles.js";
import { rookery, startRookery } from "../support/cli.js";

const RUN = ["run", "app", "-U", "storages=[:params]", "-U", "params.bundles=*.tgz"];

/** Counts its interrupts, and exits with 40 more than that when the SIGHUP that it sends its parent comes back. */
const COUNTER = `let count = 0;
  process.on("SIGINT", () => count++ || setTimeout(() => process.kill(process.ppid, "SIGHUP"), 100));
  process.on("SIGHUP", () => process.exit(40 + count));
  setTimeout(() => {}, 30_000);
  console.log("ready");`;

function project(program: string): string {
  const app = { name: "app", version: "1.0.0", bin: { app: "none.js", main: "cli.js" }, dependencies: { shout: "1" } };
  return temporaryFolder({
    "app.tgz": bundleTarball(app, { "cli.js": program }),
    "shout.tgz": bundleTarball(
      { name: "shout", version: "1.0.0", bin: "it's.sh.js" },
      {
        "it's.sh.js": 'process.stdout.write(require("fs").readFileSync(0, "utf8").toUpperCase())',
      },
    ),
  });
}

test("the program has standard input and output to itself, and its dependencies' commands", async () => {
  const cwd = project(
    'require("child_process").execSync("shout", { stdio: "inherit" }); process.exit(-process.argv[2])',
  );
  const child = await startRookery([...RUN, "-9", "--bin", "main", "--json"], { cwd });
  child.stdin.end("hello");
  expect(await Promise.all([text(child.stdout), once(child, "close")])).toEqual(["HELLO", [9, null]]);
});

test("a script's name runs it with its pre and post, its arguments as text, and its status", async () => {
  const scripts = { presay: "echo before", say: "printf '%s|'", postsay: "exit 7" };
  const cwd = temporaryFolder({ "package.json": { scripts } });
  const child = await startRookery(["run", "say", "--", "a b", "$HOME;"], { cwd });
  expect(await Promise.all([text(child.stdout), once(child, "close")])).toEqual(["before\na b|$HOME;|", [7, null]]);
});

test("a failure stays off standard output, also as JSON", async () => {
  const { status, stdout, stderr } = await rookery([...RUN, "--json"], { cwd: project("") });
  expect({ status, stdout }).toEqual({ status: 1, stdout: "" });
  expect(stderr).toContain('{"error":{"code":"INVALID_BUNDLE"');
});

test("an interrupt from another program is passed on", async () => {
  const child = await startRookery([...RUN, "--bin", "main"], { cwd: project(COUNTER) });
  await once(child.stdout, "data");
  child.kill("SIGINT");
  expect(await once(child, "close")).toEqual([41, null]);
});

const hasScript = process.platform === "linux" && spawnSync("script", ["--version"]).status === 0;

test.runIf(hasScript)("Ctrl-C on a terminal reaches the program once", async () => {
  const cwd = project(COUNTER);
  const main = fileURLToPath(new URL("../../dist/cli/main.js", import.meta.url));
  const line = `exec "$NODE" "$MAIN" ${RUN.map((word) => `'${word}'`).join(" ")} --bin main`;
  const env = { PATH: process.env.PATH, HOME: cwd, PREFIX: cwd, NODE: process.execPath, MAIN: main };
  const terminal = spawn("script", ["--quiet", "--return", "--command", line, "/dev/null"], { cwd, env });
  terminal.stdout.on("data", (chunk) => String(chunk).includes("ready") && terminal.stdin.write("\u0003"));
  expect(await once(terminal, "close")).toEqual([41, null]);
});
