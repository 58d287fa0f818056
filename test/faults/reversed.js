// A copy of the product with the bug that this test is there to find: the row is written before its blob.
import { copyFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";
import { BUILD_OPTIONS, BUILDS } from "../../scripts/build-options.js";

const ROOT = BUILD_OPTIONS.absWorkingDir;
const KEEP_BLOB = /server\/publish\/keep-blob\.ts$/;

/** Both steps still come before the acknowledgement, so only a fault between them shows the bug. */
const reversedKeepBlob = (gapMs) => `
  import { setTimeout as sleep } from "node:timers/promises";

  export async function keepBlob(state, staged, integrity, writeRow) {
    const result = await writeRow(async () => {});
    await sleep(${gapMs});
    await staged.commit(integrity);
    return result;
  }`;

/** Gives the path of the copy's command. `gapMs` is added between a row and its blob. */
export async function buildReversed(folder, gapMs) {
  copyFileSync(join(ROOT, "package.json"), join(folder, "package.json"));
  symlinkSync(join(ROOT, "node_modules"), join(folder, "node_modules"));
  const plugin = {
    name: "row-before-blob",
    setup: (builder) => builder.onLoad({ filter: KEEP_BLOB }, () => ({ contents: reversedKeepBlob(gapMs) })),
  };
  for (const { plugins = [], ...options } of BUILDS) {
    await build({ ...options, outdir: join(folder, "dist"), plugins: [...plugins, plugin] });
  }
  return join(folder, "dist/cli/main.js");
}
