import { fileURLToPath } from "node:url";

export const BUILD_OPTIONS = {
  absWorkingDir: fileURLToPath(new URL("..", import.meta.url)),
  entryPoints: [
    "cli/main.ts",
    "repository/build/inner/worker.ts",
    "repository/index.ts",
    "repository/build/index.ts",
    "repository/build/watch/child.ts",
    "resolver/index.ts",
    "server/index.ts",
    "server/resolving/worker.ts",
    "server/web/work/worker.ts",
    "server/workers/main.ts",
    "storage/content/unpacker-thread.ts",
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
