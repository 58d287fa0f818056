import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";

const EXAMPLE = fileURLToPath(new URL("../../examples/own-source/resolve.js", import.meta.url));

test("the resolver works alone, on a source of its caller's own", () => {
  const output = execFileSync(process.execPath, [EXAMPLE], { encoding: "utf8", env: {} });

  expect(output).toContain("trying acme.spell@1.0.0\n");
  expect(output).toContain("acme.spell@1.0.0 -> acme.words@1.0.0 (private)\n");
  expect(output).toMatch(/^The editor sees: editor@1.0.0(, acme.api@1.4.0|, acme.spell@1.0.0){2}$/m);
  expect(output).toMatch(/cannot be resolved:.*acme.spell 2.0.0 needs acme.api \^2 as a peer.*gives an answer/s);
});
