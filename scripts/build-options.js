import { fileURLToPath } from "node:url";

export const BUILD_OPTIONS = {
  absWorkingDir: fileURLToPath(new URL("..", import.meta.url)),
  entryPoints: [
    "cli/failure.ts",
    "cli/program.ts",
    "concurrency/thread-worker.ts",
    "repository/build/code/lending-hooks.ts",
    "repository/build/inner/worker.ts",
    "repository/index.ts",
    "repository/build/index.ts",
    "repository/build/watch/child.ts",
    "resolver/index.ts",
    "server/index.ts",
    "server/auditing/worker.ts",
    "server/resolving/worker.ts",
    "server/web/work/worker.ts",
    "server/workers/main.ts",
    "storage/content/unpack.ts",
  ],
  outbase: ".",
  outdir: "dist",
  chunkNames: "chunks/[name]-[hash]",
  bundle: true,
  splitting: true,
  packages: "external",
  loader: { ".css": "text" },
  format: "esm",
  platform: "node",
  target: "node20.19",
  logLevel: "warning",
};

/** The code for `--version` and for an `install` with nothing to do shares no chunks: each file adds a millisecond. */
const QUICK_START_OPTIONS = {
  ...BUILD_OPTIONS,
  entryPoints: ["cli/main.ts", "cli/install-report.ts"],
  external: ["./failure.js", "./install-report.js", "./program.js"],
  splitting: false,
};

/** All of `dist/`. */
export const BUILDS = [BUILD_OPTIONS, QUICK_START_OPTIONS];
