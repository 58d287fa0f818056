// Writes the report of the public API to api/. With --check it writes nothing, and fails if the report is out of date.
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { createPatch } from "diff";
import { build } from "esbuild";
import { BUILD_OPTIONS } from "../build-options.js";
import { reportTypes } from "./types.js";

async function reportSurface(scratch) {
  await build({ ...BUILD_OPTIONS, entryPoints: ["scripts/api/surface.js"], outbase: "scripts/api", outdir: scratch });
  const surface = await import(pathToFileURL(join(scratch, "surface.js")).href);
  return surface.reportSurface(join(scratch, "data"));
}

function check(path, report) {
  const kept = existsSync(path) ? readFileSync(path, "utf8") : "";
  if (kept === report) return;
  console.error(createPatch(path, kept, report, "committed", "now"));
  console.error("The public API has changed. If that breaks no user, run `npm run api` and commit the report.");
  process.exitCode = 1;
}

// Only from inside the package does the bundle find its dependencies, and the package itself.
const scratch = mkdtempSync(resolve("dist/.api-"));
try {
  const reports = { "surface.md": await reportSurface(scratch), ...(await reportTypes(scratch)) };
  const settle = process.argv.includes("--check") ? check : writeFileSync;
  for (const [file, report] of Object.entries(reports)) settle(join("api", file), report);
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
