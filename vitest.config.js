import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";

// Tests start real servers and processes, which are slow on a busy machine.
const patience = (ms) => ({ testTimeout: ms, hookTimeout: ms });

const setupFiles = ["test/support/set-up.ts"];

// Build scripts and bundles in temporary folders are for Node to load, as they are for users. One test runs
// a copy of this checkout in such a folder.
const here = import.meta.dirname.replaceAll("\\", "/").replace(/[^\w/]/g, "\\$&");
const server = { deps: { external: [new RegExp(`^(?!.*${here}/).*rookery-test-`)] } };

// Otherwise the stylesheets of the pages are imported as empty text.
const css = true;

export default defineConfig({
  test: {
    // Much of the time is spent waiting for those, so there is one more worker than there are cores.
    maxWorkers: availableParallelism() + 1,
    projects: [
      {
        test: {
          name: "quick",
          include: ["test/**/*.test.ts"],
          exclude: ["test/slow/**", "test/browser/**"],
          // A new process for each file would double the time. So no test may mock a module or leave a global changed.
          isolate: false,
          restoreMocks: true,
          unstubEnvs: true,
          unstubGlobals: true,
          setupFiles,
          server,
          css,
          ...patience(60_000),
        },
      },
      { test: { name: "slow", include: ["test/slow/**/*.test.ts"], setupFiles, server, css, ...patience(600_000) } },
      { test: { name: "browser", include: ["test/browser/*.test.ts"], setupFiles, server, ...patience(180_000) } },
    ],
  },
});
