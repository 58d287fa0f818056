// npm run bench:install
// Installs this checkout's own dependencies from our server on loopback, with no install scripts.
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import {
  alternate,
  flushWrites,
  inTemporaryFolder,
  measure,
  printComparison,
  printMachine,
} from "./harness/measure.js";
import { OWN_DEPENDENCIES, serveOwnTree } from "./harness/own-tree.js";
import { isolated, peer, ROOKERY } from "./harness/peers.js";

const [ROUNDS, QUICK_ROUNDS] = [5, 15];
const COMMANDS = {
  Rookery: [process.execPath, ROOKERY, "install"],
  npm: ["npm", "install", "--ignore-scripts", "--prefer-offline"],
  pnpm: [peer("pnpm"), "install", "--ignore-scripts", "--no-frozen-lockfile"],
  Bun: [peer("bun"), "install", "--ignore-scripts"],
};
const CHECK = `
  require("express")();
  new (require("@photostructure/sqlite").DatabaseSync)(":memory:").prepare("select 1").all();
  new (require("eslint").Linter)().verify("let a;", {});
  require("node:child_process").execSync("tsc --version", { cwd: "node_modules/.bin", env: { PATH: "." + path.delimiter + path.dirname(process.execPath) } });`;

printMachine();
await inTemporaryFolder(async (folder) => {
  const server = await serveOwnTree(folder);
  const manifest = JSON.stringify({ name: "measured", version: "1.0.0", dependencies: OWN_DEPENDENCIES });

  /** Each client has a project and a home in a folder of its own. `stale` is the part of it to remove first. */
  const contenders = (stale) => {
    const entries = Object.entries(COMMANDS).map(([name, command]) => {
      const [cwd, home] = [join(folder, name, "project"), join(folder, name, "home")];
      const run = async () => {
        if (stale) rmSync(join(folder, name, stale), { recursive: true, force: true });
        for (const path of [cwd, home]) mkdirSync(path, { recursive: true });
        if (stale === ".") {
          writeFileSync(join(cwd, "package.json"), manifest);
          writeFileSync(join(cwd, ".npmrc"), `registry=${server.url}\n`);
        }
        const options = { cwd, env: isolated(home, server.url) };
        flushWrites();
        const sample = await measure(command, options);
        if (stale) await measure([process.execPath, "--eval", CHECK], options);
        return sample;
      };
      return [name, run];
    });
    return Object.fromEntries(entries);
  };
  const bareNode = () => measure([process.execPath, "--eval", ""], { env: isolated(folder, server.url) });

  try {
    printComparison("Cold: no lock and no store", await alternate(contenders("."), ROUNDS));
    printComparison("With a lock and a warm store", await alternate(contenders("project/node_modules"), ROUNDS));
    printComparison("With nothing to do", await alternate({ "bare node": bareNode, ...contenders() }, QUICK_ROUNDS));
  } finally {
    await server.close();
  }
});
