import { defineConfig } from "vitest/config";

// Tests start real servers and processes, which are slow on a busy machine.
const patience = (ms) => ({ testTimeout: ms, hookTimeout: ms });

const setupFiles = ["test/support/set-up.ts"];

export default defineConfig({
  test: {
    // Much of the time is spent waiting for those, so every core gets a worker.
    maxWorkers: "100%",
    projects: [
      {
        test: {
          name: "quick",
          include: ["test/**/*.test.ts"],
          exclude: ["test/slow/**"],
          setupFiles,
          ...patience(60_000),
        },
      },
      { test: { name: "slow", include: ["test/slow/**/*.test.ts"], setupFiles, ...patience(600_000) } },
    ],
  },
});
