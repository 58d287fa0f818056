// npm run bench:start
// How long the command takes to start, and to run a script that does nothing, beside a bare `node`.
import assert from "node:assert/strict";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { alternate, inTemporaryFolder, measure, printComparison, printMachine } from "./harness/measure.js";
import { isolated, peer, ROOKERY } from "./harness/peers.js";

const ROUNDS = 51;

// Nobody needs a registry here. This empty one keeps the peers from their default.
const registry = createServer((_, response) => response.writeHead(404).end());
await once(registry.listen(0, "127.0.0.1").unref(), "listening");

printMachine();
await inTemporaryFolder(async (cwd) => {
  const env = isolated(cwd, `http://127.0.0.1:${registry.address().port}/`);
  const printing = (command, expected) => async () => {
    const run = await measure(command, { cwd, env });
    assert.match(run.stdout, expected);
    return run;
  };
  const node = printing([process.execPath, "--eval", "0"], /^$/);
  const rookery = [process.execPath, ROOKERY];

  const starts = {
    "a bare node": node,
    "rookery --version": printing([...rookery, "--version"], /^\d+\.\d+\.\d+\S*\n$/),
    "rookery --help": printing([...rookery, "--help"], /^Usage: rookery/),
  };
  printComparison("From start to exit", await alternate(starts, ROUNDS));

  // Installed, so that the time includes comparing node_modules with the lock.
  writeFileSync(join(cwd, "package.json"), JSON.stringify({ name: "app", scripts: { greet: "echo hello" } }));
  await measure([...rookery, "install", "--offline"], { cwd, env });
  const greeting = (...manager) => printing([...manager, "run", "greet"], /^hello$/m);
  const scripts = {
    "a bare node": node,
    "rookery run": greeting(...rookery),
    "npm run": greeting("npm"),
    "pnpm run": greeting(peer("pnpm")),
    "bun run": greeting(peer("bun")),
  };
  printComparison("A script that prints a word", await alternate(scripts, ROUNDS));
});
