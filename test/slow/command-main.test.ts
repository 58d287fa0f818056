import { once } from "node:events";
import { text } from "node:stream/consumers";
import { expect, test } from "vitest";
import { rookeryVersion } from "../../bundle/platform.js";
import { COMMANDS } from "../../cli/commands/index.js";
import { temporaryFolder } from "../support/bundles.js";
import { rookery, startRookery } from "../support/cli.js";
import { startRegistry } from "../support/registry.js";

const STACK_FRAME = /^\s+at /m;

test("--version succeeds, and --help names every command on one screen", async () => {
  expect(await rookery(["--version"])).toEqual({ status: 0, stdout: `${rookeryVersion()}\n`, stderr: "" });
  const { status, stdout } = await rookery(["--help"]);
  expect(status).toBe(0);
  expect(stdout.match(/(?<= {2})[\w-]+/g)).toEqual([...COMMANDS.keys()]);
  const lines = stdout.split("\n");
  expect(lines.length).toBeLessThanOrEqual(24);
  expect(lines.filter((line) => line.length >= 80)).toEqual([]);
});

test.for([
  { args: [], says: "Usage: rookery" },
  { args: ["reslove"], says: "Did you mean resolve?" },
  { args: ["resolve", "-U", "novalue"], says: "key=value" },
  { args: ["why"], says: "missing required argument" },
  { args: ["resolve", "--prefer", "best"], says: "shared, newest, oldest" },
  { args: ["resolve", "--timeout-ms", "1s"], says: "whole number" },
  { args: ["resolve", "--kinds", "a,,b"], says: "commas" },
  { args: ["resolve", "--override", "@acme/api"], says: "name=spec" },
  { args: ["run", "a", "--os", "linux"], says: "unknown option" },
])("wrong usage exits with 2: $args", async ({ args, says }) => {
  expect(await rookery(args)).toEqual({ status: 2, stdout: "", stderr: expect.stringContaining(says) });
});

test.for([
  { args: ["resolve"], code: "INVALID_MANIFEST", says: "has no package.json" },
  { args: ["resolve", "../up"], code: "INVALID_IDENTIFIER", says: "../up" },
  { args: ["resolve", "a", "-U", "colour=red"], code: "INVALID_CONFIGURATION", says: "colour" },
  { args: ["pack", "broken"], code: "INVALID_MANIFEST", says: "package.json:2:11" },
  { args: ["pack", "good", "--destination", "file/below"], code: "FILE_SYSTEM", says: "ENOTDIR" },
  { args: ["publish", "absent.tgz"], code: "INVALID_BUNDLE", says: "absent.tgz does not exist" },
  { args: ["publish", "file"], code: "INVALID_BUNDLE", says: "file" },
])("a failure has a code, also as JSON, and no stack: $args", async ({ args, code, says }) => {
  const cwd = temporaryFolder({
    "broken/package.json": '{\n  "name": }',
    "good/package.json": { name: "good", version: "1.0.0" },
    file: "text",
  });

  const { status, stdout, stderr } = await rookery([...args, "--json"], { cwd });

  expect(status).toBe(1);
  expect(JSON.parse(stdout).error).toMatchObject({ code, message: expect.stringContaining(says) });
  expect(stderr).toContain(`error ${code}: `);
  expect(stderr).not.toMatch(STACK_FRAME);
});

test("a server that is down is named, with a hint", async () => {
  const { url, stop } = await startRegistry();
  stop();
  const { status, stderr } = await rookery(["resolve", "a", "--server", url]);
  expect(status).toBe(1);
  expect(stderr).toMatch(new RegExp(`^error SERVER_UNAVAILABLE: .*${url}/a.*ECONNREFUSED.*\nhint: .*\n$`));
});

test("a server's control characters do not reach the terminal", async () => {
  const error = "\u001b[2Jgone\u009b\u202e";
  const { url } = await startRegistry({ "/a": (response) => response.writeHead(500).end(JSON.stringify({ error })) });

  const { stdout, stderr } = await rookery(["resolve", "a", "--server", url, "--json"]);

  expect(stdout + stderr).toMatch(/^[\n -~]+$/);
  expect(JSON.parse(stdout).error.message).toContain(String.raw`(\u001b[2Jgone\u009b\u202e)`);
});

test("a reader that leaves early is no failure", async () => {
  const child = await startRookery(["resolve", "--json"], { cwd: temporaryFolder({ "package.json": {} }) });
  child.stdout.destroy();
  expect(await Promise.all([text(child.stderr), once(child, "close")])).toEqual(["", [0, null]]);
});

test("an install that ignored scripts has nothing to do again, but leaves them to one that does not", async () => {
  const cwd = temporaryFolder({ "package.json": { scripts: { postinstall: "echo greeting" } } });
  const ignoring = async () => (await rookery(["install", "--ignore-scripts"], { cwd, env })).stdout;
  const env = { HOME: temporaryFolder(), PREFIX: cwd, ROOKERY_HOME: temporaryFolder() };

  expect([await ignoring(), await ignoring()]).toEqual(["Installed 0 bundles\n", "Up to date: 0 bundles\n"]);
  const { stdout, stderr } = await rookery(["install"], { cwd, env });
  expect(stdout + stderr).toMatch(/greeting$/m);
});
