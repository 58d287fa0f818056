import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    // Tests start real servers and processes, which are slow on a busy machine.
    testTimeout: 60_000,
    hookTimeout: 60_000,
  },
});
