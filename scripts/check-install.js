// Installs Rookery outside the checkout, from `npm pack` and from a git URL, and does the demo's job with each.
// The git install takes the last commit, not the working tree.
import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";

const checkout = fileURLToPath(new URL("..", import.meta.url));
const scratch = mkdtempSync(join(tmpdir(), "rookery-install-"));

const ENTRY_POINTS = `
  import { openRepository } from "rookery";
  import { defineTask } from "rookery/build";
  import { DependencyUtils } from "rookery/resolver";
  import { startServer } from "rookery/server";
`;

const run = (cwd, command, ...args) => execFileSync(command, args, { cwd, stdio: "inherit" });

function checkInstall(kind, spec) {
  console.log(`\n== Installing from ${kind}`);
  const project = join(scratch, kind);
  mkdirSync(project);
  writeFileSync(join(project, "package.json"), '{ "private": true }\n');
  run(project, "npm", "install", "--no-audit", "--no-fund", "--prefer-offline", spec);
  run(project, process.execPath, "--input-type=module", "--eval", ENTRY_POINTS);
  run(project, process.execPath, join(checkout, "examples/demo.js"), join(project, "node_modules/.bin/rookery"));
}

try {
  run(checkout, "npm", "pack", "--silent", "--pack-destination", scratch);
  checkInstall("tarball", join(scratch, readdirSync(scratch)[0]));
  const commit = execFileSync("git", ["rev-parse", "HEAD"], { cwd: checkout, encoding: "utf8" }).trim();
  checkInstall("git", `git+${pathToFileURL(checkout)}#${commit}`);
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
