import { spawnSync } from "node:child_process";
import { readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";
import { expect, test } from "vitest";
import { BUILD_OPTIONS } from "../../scripts/build-options.js";
import { EFFORT } from "../fuzz/campaign.js";
import { temporaryFolder } from "../support/bundles.js";

const CHECKOUT = BUILD_OPTIONS.absWorkingDir;
const CAP_MS = 120_000 * EFFORT;

test(
  "no damaged or repetitive input makes a parser crash, hang or fill its heap",
  { timeout: 2 * CAP_MS },
  async () => {
    // The sources find their libraries, and their own version, from where they lie.
    const outdir = temporaryFolder({ "package.json": readFileSync(join(CHECKOUT, "package.json")) });
    symlinkSync(join(CHECKOUT, "node_modules"), join(outdir, "node_modules"), "junction");
    await build({ ...BUILD_OPTIONS, entryPoints: { child: "test/fuzz/child.ts" }, outdir });

    const cwd = temporaryFolder({ "package.json": {}, "last-input": "" });
    const args = ["--max-old-space-size=256", join(outdir, "child.js")];
    const { status, stdout, stderr } = spawnSync(process.execPath, args, { cwd, timeout: CAP_MS, encoding: "utf8" });

    const lastInput = readFileSync(join(cwd, "last-input"), "utf8");
    expect(status, `${stdout}\nThe last long input: ${lastInput}\n${stderr}`).toBe(0);
  },
);
