import { expect, test } from "vitest";
import { auditedProject, needs } from "../repository/project/audit/support.js";
import { BULK_ROUTE } from "../support/advisories.js";

const STORY = {
  locked: { "p@1.0.0": needs({ v: "1.0.0" }), "v@1.0.0": {}, "w@1.0.0": {} },
  later: { "p@2.0.0": needs({ v: "^1.0.1" }), "v@1.0.1": {}, "w@1.0.1": {} },
  advisories: { v: [{ range: "1.0.0", severity: "low", title: "Bad\n\u001b[2Jtext" }], w: ["1.0.0"] },
  manifest: { ...needs({ p: "^1", own: "file:own" }), devDependencies: { w: "^1" } },
  files: { "own/package.json": { name: "own", version: "1.0.0" } },
};

test("audit lists findings as text and as JSON, and fails from the level on", async () => {
  const { command, registry } = await auditedProject(STORY);
  const [text, json, misused] = await Promise.all([
    command(["audit"]),
    command(["audit", "--json", "--prod", "--audit-level", "high"]),
    command(["audit", "--dry-run"]),
  ]);
  expect(text).toMatchObject({ status: 1, stderr: "warning: not audited, since it is a path: own@1.0.0\n" });
  expect(text.stdout).toContain("  via app > p@1.0.0 > v@1.0.0\n");
  expect(text.stdout).toContain("2 findings in 3 audited bundles: 1 high, 1 low (1 not audited)");
  expect(text.stdout).toMatch(/low +Bad \\u001b\[2Jtext \(1\.0\.0\)/);
  expect(json.status).toBe(0);
  expect(JSON.parse(json.stdout)).toMatchObject({ passed: true, level: "high", findings: [{ name: "v" }] });
  expect(misused).toMatchObject({ status: 2, stderr: expect.stringContaining("'--dry-run' needs --fix") });

  delete registry.routes[BULK_ROUTE];
  expect(await command(["audit"])).toMatchObject({
    status: 1,
    stdout: "",
    stderr: expect.stringContaining("no audit"),
  });
});

test("audit fix installs what it can, and gives a command for the rest", async () => {
  const { command, at, repository } = await auditedProject(STORY);
  const fixed = await command(["audit", "fix"]);
  expect(fixed.status).toBe(1);
  expect(fixed.stdout).toContain("~ w 1.0.0 → 1.0.1\n");
  expect(fixed.stdout).toContain("  in the way: p@1.0.0 needs v 1.0.0\n");
  expect(fixed.stdout).toContain("    rookery add 'p@^2.0.0'\n");
  expect(fixed.stdout).toContain("Cleared 1 of 2 findings. Left: 1 low");
  expect(fixed.stderr).not.toContain("held back");
  expect(at(".", "w")).toBe("w@1.0.1");

  await repository.add("p@^2.0.0");
  const again = await command(["audit", "--fix", "--json"]);
  expect(again.status).toBe(0);
  expect(JSON.parse(again.stdout)).toMatchObject({ passed: true, fixed: [], unfixed: [], changes: [] });
});
