// Bundles the sources into dist/. Node loads a few large modules several times as fast as many small ones, and a
// command that has nothing to do is mostly loading. What is imported on demand stays in a chunk of its own.
import { rmSync } from "node:fs";
import { build } from "esbuild";

if (process.argv.includes("--clean")) rmSync("dist", { recursive: true, force: true });

await build({
  entryPoints: [
    "cli/main.ts",
    "repository/index.ts",
    "resolver/index.ts",
    "server/index.ts",
    "server/resolving/worker.ts",
  ],
  outbase: ".",
  outdir: "dist",
  chunkNames: "chunks/[name]-[hash]",
  bundle: true,
  splitting: true,
  packages: "external",
  format: "esm",
  platform: "node",
  target: "node20.19",
  logLevel: "warning",
});
