import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";

const EXAMPLE = fileURLToPath(new URL("../../examples/own-storage/run.js", import.meta.url));

test("a bundle runs from a folder of tarballs, with a dependency from the next storage", () => {
  const output = execFileSync(process.execPath, [EXAMPLE], { encoding: "utf8", env: {} });

  expect(output).toBe("acme.greet@1.0.0 comes from shelf\nacme.words@1.0.0 comes from local\nHello, shelf!\n");
});
