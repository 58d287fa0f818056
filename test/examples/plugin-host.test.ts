import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";

const EXAMPLE = fileURLToPath(new URL("../../examples/plugin-host/host.js", import.meta.url));

test("the host shares its API with an ESM and a CommonJS plugin", () => {
  const output = execFileSync(process.execPath, [EXAMPLE], { encoding: "utf8" });

  expect(output).toBe("shout: ROOKERY (Writes in capitals.)\nreverse: yrekoor (Writes backwards.)\n");
});
