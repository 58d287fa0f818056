import { spawnSync } from "node:child_process";
import { cpSync, mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, onTestFinished, test } from "vitest";

const checkout = fileURLToPath(new URL("../..", import.meta.url));

/** Runs dependency-cruiser with the project's rules over some sources in a folder of their own. */
function cruise(sources: Record<string, string>) {
  const copy = mkdtempSync(join(tmpdir(), "rookery-layers-"));
  onTestFinished(() => rmSync(copy, { recursive: true }));
  for (const file of [".dependency-cruiser.js", "package.json"]) cpSync(join(checkout, file), join(copy, file));
  symlinkSync(join(checkout, "node_modules"), join(copy, "node_modules"), "junction");
  for (const [path, text] of Object.entries(sources)) {
    mkdirSync(dirname(join(copy, path)), { recursive: true });
    writeFileSync(join(copy, path), text);
  }
  const depcruise = join(checkout, "node_modules/.bin/depcruise");
  return spawnSync(depcruise, Object.keys(sources), { cwd: copy, encoding: "utf8" });
}

test("dependency-cruiser fails on each wrong import, and on no other", () => {
  const { status, stdout } = cruise({
    "bundle/word.ts": "export type Word = string;",
    "storage/right.ts": 'export type { Word } from "../bundle/word.js";',
    "bundle/upward.ts": 'export type { Word } from "../storage/right.js";',
    "repository/open.ts": "export const open = true;",
    "server/sideways.ts": 'await import("../repository/open.js");',
    "resolver/reads.ts": 'export { readFile } from "node:fs/promises";',
    "resolver/solver/clause.ts": "export type Clause = string;",
    "resolver/search/downward.ts": 'export type { Clause } from "../solver/clause.js";',
    "resolver/model/upward.ts": 'export type { Clause } from "../solver/clause.js";',
    "http/hen.ts": 'import type { Egg } from "./egg.js"; export type Hen = Egg[];',
    "http/egg.ts": 'import type { Hen } from "./hen.js"; export type Egg = Hen[];',
  });

  expect(stdout).toContain("bundle-keeps-to-its-layer: bundle/upward.ts");
  expect(stdout).toContain("server-keeps-to-its-layer: server/sideways.ts");
  expect(stdout).toContain("resolver-does-no-io: resolver/reads.ts");
  expect(stdout).toContain("resolver-model-reads-in-order: resolver/model/upward.ts");
  expect(stdout).toContain("no-cycle: http/");
  // The exit status counts the violations.
  expect(status).toBe(5);
});
