// Installs and builds what is missing, so that `npm test` and `npm run demo` work on a fresh clone.
import { spawnSync } from "node:child_process";
import { statSync } from "node:fs";

const changedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

// npm writes its own copy of the lock last, so that copy dates a finished install. `npm ci` also builds.
const installed = changedAt("node_modules/.package-lock.json") >= changedAt("package-lock.json");
const { status } = spawnSync(installed ? "npm run --silent build" : "npm ci", { shell: true, stdio: "inherit" });
process.exitCode = status ?? 1;
