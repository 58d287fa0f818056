import { fileURLToPath } from "node:url";
import npmDefinitions from "@npmcli/config/lib/definitions/definitions.js";
import { commandFolder, inCommandFolder } from "./command-folder.js";
import { inlinedLicences, programBundle, PROGRAMS } from "./install-bundle.js";

export const BUILD_OPTIONS = {
  absWorkingDir: fileURLToPath(new URL("..", import.meta.url)),
  entryPoints: [
    ...["cli/failure.ts", "cli/program.ts", "cli/usage/stand-in.ts", "repository/processes/process-tree.ts"].map(
      inCommandFolder,
    ),
    "concurrency/thread-worker.ts",
    "repository/build/code/lending-hooks.ts",
    "repository/build/code/typescript/hooks.ts",
    "repository/build/inner/worker.ts",
    "repository/build/moving/child.ts",
    "repository/build/queue/heartbeat-thread.ts",
    "repository/index.ts",
    "repository/layout/file-placer.ts",
    "repository/build/index.ts",
    "repository/build/watch/child.ts",
    "resolver/index.ts",
    "server/index.ts",
    "server/auditing/worker.ts",
    "server/incidents/worker.ts",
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
  define: { NPM_DEFAULT_REGISTRY: JSON.stringify(npmDefinitions.registry.default) },
  loader: { ".css": "text" },
  format: "esm",
  platform: "node",
  target: "node20.19",
  logLevel: "warning",
};

/** Each entry point is one file of CommonJS: a chunk adds a millisecond, and Node's loader of ES modules several. */
const ONE_FILE_OPTIONS = {
  ...BUILD_OPTIONS,
  splitting: false,
  format: "cjs",
  define: { ...BUILD_OPTIONS.define, "import.meta.url": "__filename", "import.meta.filename": "__filename" },
};

/** All of `dist/`. */
export const BUILDS = [
  BUILD_OPTIONS,
  { ...ONE_FILE_OPTIONS, entryPoints: ["cli/main.ts", "cli/manager.ts"], plugins: [commandFolder] },
  {
    ...ONE_FILE_OPTIONS,
    entryPoints: [
      ...["cli/install-loader.ts", "cli/install-report.ts"].map(inCommandFolder),
      "repository/build/input-check/preload/main.ts",
    ],
    outExtension: { ".js": ".cjs" },
  },
  // Under Node's permission model, it can read no file of ours but itself.
  {
    ...ONE_FILE_OPTIONS,
    entryPoints: ["repository/plugins/spawn/child.ts"],
    outExtension: { ".js": ".cjs" },
    packages: "bundle",
    footer: { js: inlinedLicences({ inlined: ["birpc"] }) },
  },
  ...PROGRAMS.map((program) => ({
    ...ONE_FILE_OPTIONS,
    entryPoints: [{ in: "cli/install-program.ts", out: `command/${program.name}-program` }],
    outExtension: { ".js": ".cjs" },
    packages: "bundle",
    // cli/install-loader.ts runs it as a script, in which `import()` is experimental.
    supported: { "dynamic-import": false },
    plugins: [programBundle(program)],
    footer: { js: inlinedLicences(program) },
  })),
];
