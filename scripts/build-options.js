import { fileURLToPath } from "node:url";
import { commandFolder, inCommandFolder } from "./command-folder.js";

export const BUILD_OPTIONS = {
  absWorkingDir: fileURLToPath(new URL("..", import.meta.url)),
  entryPoints: [
    ...["cli/failure.ts", "cli/program.ts", "cli/usage/stand-in.ts", "repository/processes/process-tree.ts"].map(
      inCommandFolder,
    ),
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

/** The code for an `install` with nothing to do shares no chunks: each file adds a millisecond. */
const QUICK_INSTALL_OPTIONS = {
  ...BUILD_OPTIONS,
  entryPoints: [inCommandFolder("cli/install-report.ts")],
  splitting: false,
};

/** All that starts a plain script. It is CommonJS, since Node's loader of ES modules alone adds a sixth to its start. */
const MAIN_OPTIONS = {
  ...BUILD_OPTIONS,
  entryPoints: ["cli/main.ts", "cli/manager.ts"],
  splitting: false,
  format: "cjs",
  define: { "import.meta.url": "__filename", "import.meta.filename": "__filename" },
  plugins: [commandFolder],
};

/** All of `dist/`. */
export const BUILDS = [BUILD_OPTIONS, QUICK_INSTALL_OPTIONS, MAIN_OPTIONS];
