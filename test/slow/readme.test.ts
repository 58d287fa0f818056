// Does what the README and the manual's first pages say, with their own text. Only the port and the token are filled in.
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { symlinkSync } from "node:fs";
import { delimiter, join } from "node:path";
import { createInterface } from "node:readline";
import type { Readable } from "node:stream";
import { promisify } from "node:util";
import { expect, onTestFinished, test } from "vitest";
import { temporaryFolder } from "../support/bundles.js";
import { rookery } from "../support/cli.js";
import { CHECKOUT, codeUnder } from "../support/docs.js";
import { packument, startRegistry } from "../support/registry.js";

const run = promisify(execFile);

/** A terminal in the checkout, with a new home, and with `rookery` on its path as `npm link` leaves it. */
function newTerminal() {
  const bin = temporaryFolder();
  symlinkSync(process.execPath, join(bin, "node"));
  symlinkSync(join(CHECKOUT, "dist/cli/main.js"), join(bin, "rookery"));
  return { cwd: CHECKOUT, env: { ...process.env, HOME: temporaryFolder(), PATH: bin + delimiter + process.env.PATH } };
}

async function firstMatch(output: Readable, pattern: RegExp): Promise<string> {
  for await (const line of createInterface(output)) {
    const [found] = pattern.exec(line) ?? [];
    if (found !== undefined) return found;
  }
  throw new Error(`The server ended before it printed ${pattern}`);
}

/** Runs a `serve` command on a free port. Gives a function that puts its address and token into other commands. */
async function startServing(serve: string, terminal: ReturnType<typeof newTerminal>) {
  const server = spawn("sh", ["-c", `exec ${serve.replace("4873", "0")}`], terminal);
  const ended = once(server, "exit");
  onTestFinished(async () => {
    server.kill();
    await ended;
  });
  const [url, token] = await Promise.all([
    firstMatch(server.stdout, /http:\S+/),
    firstMatch(server.stderr, /(?<=this once: )\S+/),
  ]);
  return (text: string) => text.replaceAll("http://127.0.0.1:4873", url).replace("…", token);
}

test("the demo greets the world, and shows no log", async () => {
  const { stdout, stderr } = await run(process.execPath, ["examples/demo.js"], newTerminal());

  expect(stdout).toMatch(/^Hello, world!$/m);
  expect(stderr).not.toContain('"level"');
});

test("the commands and the program work as they are written", async () => {
  const [serve = "", commands = "", program = ""] = codeUnder("README.md", "By hand");
  const terminal = newTerminal();
  const filledIn = await startServing(serve, terminal);

  const typed = await run("sh", ["-ec", filledIn(commands)], terminal);
  const saved = await run(process.execPath, ["--input-type=module", "--eval", filledIn(program)], terminal);

  expect(typed.stdout).toMatch(/^acme\.greet@1\.0\.0.*\n.*acme\.words@1\.0\.0.*\nHello, world!$/m);
  expect(saved).toEqual({ stdout: "Hello, program!\n", stderr: "" });
});

test("the first pages lead from a new server to an installed project", async () => {
  const terminal = { ...newTerminal(), cwd: temporaryFolder() };
  const [serve = ""] = codeUnder("docs/hosting.md", "Start a server");
  const filledIn = await startServing(serve, terminal);
  const typeIn = async (cwd: string, commands: string, input = "") => {
    const env = { ...terminal.env, ROOKERY_SERVER: filledIn("http://127.0.0.1:4873") };
    const running = run("sh", ["-ec", filledIn(commands)], { cwd, env });
    running.child.stdin?.end(input);
    return (await running).stdout;
  };
  const follow = (page: string, heading: string, cwd: string, input?: string) =>
    typeIn(cwd, codeUnder(`docs/${page}.md`, heading)[0] ?? "", input);
  const bundle = temporaryFolder({
    "package.json": { name: "acme.lint", version: "1.0.0", bin: "cli.js" },
    "cli.js": 'console.log("linted")',
  });
  const project = temporaryFolder({ "package.json": {} });

  const [, password] = /this once: (\S+)/.exec(await follow("hosting", "Add users", terminal.cwd)) ?? [];
  expect(await follow("publishing", "Try it on this machine", bundle)).toContain("acme.lint@1.0.0 (latest)");
  await typeIn(bundle, "rookery local remove acme.lint");
  expect(await follow("publishing", "Publish to a server", bundle, `dev\n${password}\n`)).toContain(
    "published acme.lint@1.0.0",
  );
  expect(await follow("installing", "Resolving and installing", project)).toContain("+ acme.lint 1.0.0");
  expect(await follow("installing", "Look before you install", project)).toMatch(/^linted$/m);
});

test("the conflict is explained in the words that are shown", async () => {
  const [manifest = "", explanation] = codeUnder("README.md", "A conflict, explained");
  const { url } = await startRegistry({
    "/eslint": packument({ "8.57.1": {}, "9.0.0": {} }),
    "/eslint-config-airbnb-base": packument({ "15.0.0": { peerDependencies: { eslint: "^7.32.0 || ^8.2.0" } } }),
  });

  const cwd = temporaryFolder({ "package.json": manifest });
  const { status, stderr } = await rookery(["resolve", "--server", url], { cwd });

  expect(status).toBe(1);
  expect(stderr.slice(stderr.indexOf("error "))).toBe(explanation);
});
