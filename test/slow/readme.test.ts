// Does what the README and the manual's first pages say, with their own text. Only the port and the token are filled in.
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { symlinkSync } from "node:fs";
import { delimiter, join } from "node:path";
import { createInterface } from "node:readline";
import type { Readable } from "node:stream";
import { promisify } from "node:util";
import { expect, onTestFinished, test } from "vitest";
import { ANN, loginToken, signOn, startProvider } from "../server/sign-on/support.js";
import { startIssuer } from "../server/trust/support.js";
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

/** Runs a `serve` command on a free port. */
async function spawnServing(serve: string, terminal: ReturnType<typeof newTerminal>) {
  const server = spawn("sh", ["-c", `exec ${serve.replace("4873", "0")}`], terminal);
  const ended = once(server, "exit");
  onTestFinished(async () => {
    server.kill();
    await ended;
  });
  return { url: await firstMatch(server.stdout, /http:\S+/), log: server.stderr };
}

/** Gives a function that puts the server's address and first token into other commands. */
async function startServing(serve: string, terminal: ReturnType<typeof newTerminal>) {
  const { url, log } = await spawnServing(serve, terminal);
  const token = await firstMatch(log, /(?<=this once: )\S+/);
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

test("the company's page leads to single sign-on, two upstreams and a publish from CI", async () => {
  const [provider, issuer] = [await startProvider({ 1: { ...ANN, groups: ["web"] } }), await startIssuer()];
  const aged = { ...packument({ "1.0.0": {} }), time: { "1.0.0": "2020-01-01T00:00:00.000Z" } };
  const vendor = await startRegistry({ "/@vendor%2Fsdk": { ...aged, name: "@vendor/sdk" } });
  const open = await startRegistry({ "/left-pad": { ...aged, name: "left-pad" } });
  const code = (heading: string, index = 0) =>
    (codeUnder("docs/company.md", heading)[index] ?? "")
      .replace("https://id.example.com", provider.url)
      .replace("https://ci.example.com", issuer.url)
      .replace("https://packages.vendor.example", vendor.url)
      .replace("https://registry.example", open.url);
  // On loopback, and with no certificate.
  const settings = code("2. Write the settings").replace(/^ *"(host|publicUrl|tlsCert|tlsKey)".*$/gm, "");
  const cwd = temporaryFolder({ "server.json": settings, "package.json": { name: "@acme/widgets", version: "1.0.0" } });
  const terminal = { ...newTerminal(), cwd };
  const [, variables = "", serve = ""] = /^export (.*)\n(.*)/.exec(code("3. Start it")) ?? [];
  const secrets = variables.replaceAll("…", provider.options.oidcClientSecret);
  const { url } = await spawnServing(`env ${secrets} ${serve.replace(/\/etc\/rookery\/|\/srv\//g, "")}`, terminal);
  const typeIn = (commands: string) => run("sh", ["-ec", commands.replace("https://npm.example.com", url)], terminal);

  await typeIn(`export ${secrets}\n${code("4. Give a team its scope, and trust its CI")}`);
  await typeIn(`NPM_ID_TOKEN=${await issuer.sign()} ${code("5. Log in, and publish", 1)}`);

  const headers = { authorization: `Bearer ${await loginToken(url, await signOn(url))}` };
  for (const name of ["@acme/widgets", "@vendor/sdk", "left-pad"]) {
    expect((await fetch(`${url}/${name}`)).status, name).toBe(401);
    expect(await (await fetch(`${url}/${name}/latest`, { headers })).json()).toMatchObject({ name, version: "1.0.0" });
  }
  expect(open.requests.filter(({ path }) => path.includes("@"))).toEqual([]);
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
