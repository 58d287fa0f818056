import { expect, test } from "vitest";
import { behind, peer } from "../repository/project/upgrades/support.js";

test("outdated and update --latest print what moves and what is held", async () => {
  const { command } = await behind(
    { "free@1.0.0": {}, "host@1.0.0": {}, "plugin@1.0.0": peer({ host: "^1" }) },
    { "free@2.0.0": {}, "host@2.0.0": {} },
    {
      "package.json": {
        name: "app",
        dependencies: { free: "^1.0.0", host: "^1.0.0", plugin: "^1.0.0", lib: "file:lib" },
      },
      "lib/package.json": { name: "lib", version: "1.0.0" },
    },
  );
  const reason = "app needs plugin ^1.0.0. plugin 1.0.0 needs host ^1 as a peer.";
  expect(await command(["outdated"])).toMatchObject({
    status: 1,
    stdout: `name  current  wanted  resolvable  latest
free  1.0.0    1.0.0   2.0.0       2.0.0
host  1.0.0    1.0.0   1.0.0       2.0.0

Held back:
  host: ${reason}

Not compared: lib (file)
`,
  });

  const planned = await command(["update", "-L", "--dry-run", "--json"]);
  expect(JSON.parse(planned.stdout)).toMatchObject({
    ranges: [{ name: "free", file: "package.json", field: "dependencies", from: "^1.0.0", to: "^2.0.0" }],
    held: [{ name: "host", reason }],
    dryRun: true,
  });
  const updated = await command(["update", "--latest"]);
  expect(updated.status).toBe(0);
  expect(updated.stdout).toContain(
    `package.json:\n  free ^1.0.0 → ^2.0.0 (dependencies)\nHeld back:\n  host 1.0.0, latest 2.0.0: ${reason}\n`,
  );

  const after = await command(["outdated", "free", "--json"]);
  expect([after.status, JSON.parse(after.stdout)]).toEqual([0, { dependencies: [], notCompared: [], warnings: [] }]);
});
