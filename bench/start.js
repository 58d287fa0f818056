// npm run bench:start
// How long the command takes to start, beside a bare `node`.
import assert from "node:assert/strict";
import { alternate, inTemporaryFolder, measure, printComparison, printMachine } from "./harness/measure.js";
import { isolated, ROOKERY } from "./harness/peers.js";

const ROUNDS = 51;

printMachine();
await inTemporaryFolder(async (cwd) => {
  const printing = (args, expected) => async () => {
    const run = await measure([process.execPath, ...args], { cwd, env: isolated(cwd) });
    assert.match(run.stdout, expected);
    return run;
  };
  const contenders = {
    "a bare node": printing(["--eval", ""], /^$/),
    "rookery --version": printing([ROOKERY, "--version"], /^\d+\.\d+\.\d+\S*\n$/),
    "rookery --help": printing([ROOKERY, "--help"], /^Usage: rookery/),
  };
  printComparison("From start to exit", await alternate(contenders, ROUNDS));
});
