// Bundles the sources into dist/. Node loads a few large modules several times as fast as many small ones, and a
// command that has nothing to do is mostly loading. What is imported on demand stays in a chunk of its own.
import { rmSync } from "node:fs";
import { build } from "esbuild";
import { BUILDS } from "./build-options.js";

if (process.argv.includes("--clean")) rmSync("dist", { recursive: true, force: true });

await Promise.all(BUILDS.map((options) => build(options)));
