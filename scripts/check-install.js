// Installs Rookery outside the checkout, from `npm pack` and from a git URL, and does the demo's job with each.
// The git install takes the last commit, not the working tree.
import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readdirSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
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

/** The declarations must compile with Node's types alone, and none of the other development dependencies. */
function checkTypes(project) {
  const nodeTypes = "node_modules/@types/node";
  rmSync(join(project, nodeTypes), { recursive: true, force: true });
  mkdirSync(join(project, "node_modules/@types"), { recursive: true });
  symlinkSync(join(checkout, nodeTypes), join(project, nodeTypes), "junction");
  writeFileSync(join(project, "user.mts"), ENTRY_POINTS);
  const options = ["--noEmit", "--strict", "--module", "nodenext", "--lib", "es2023", "--types", "node"];
  run(project, process.execPath, join(checkout, "node_modules/typescript/bin/tsc"), ...options, "user.mts");
}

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
  checkTypes(join(scratch, "tarball"));
  const commit = execFileSync("git", ["rev-parse", "HEAD"], { cwd: checkout, encoding: "utf8" }).trim();
  checkInstall("git", `git+${pathToFileURL(checkout)}#${commit}`);
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
