// A copy of the product with the bug that this test is there to find: the row is written before its blob.
import { copyFileSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";
import { BUILD_OPTIONS } from "../../scripts/build-options.js";

const ROOT = BUILD_OPTIONS.absWorkingDir;
const STAGING = /await blobs\.stage\(upload\.tarball\)/;

/** Gives the path of the copy's command. `gapMs` is the time from a row to its blob. */
export async function buildReversed(folder, gapMs) {
  copyFileSync(join(ROOT, "package.json"), join(folder, "package.json"));
  symlinkSync(join(ROOT, "node_modules"), join(folder, "node_modules"));
  const setup = (builder) =>
    builder.onLoad({ filter: /server\/publish\/publisher\.ts$/ }, ({ path }) => {
      const source = readFileSync(path, "utf8");
      if (!STAGING.test(source)) throw new Error(`${path} no longer has ${STAGING.source}`);
      return { loader: "ts", contents: source.replace(STAGING, (call) => `(${committingLast})(${call}, ${gapMs})`) };
    });
  await build({ ...BUILD_OPTIONS, outdir: join(folder, "dist"), plugins: [{ name: "row-before-blob", setup }] });
  return join(folder, "dist/cli/main.js");
}

/** Puts off the commit until the release. That is still before the acknowledgement, so only a fault shows the bug. */
function committingLast(staged, gapMs) {
  let integrity;
  return {
    read: () => staged.read(),
    commit: async (promised) => void (integrity = promised),
    async release() {
      try {
        if (integrity === undefined) return;
        await new Promise((resolve) => setTimeout(resolve, gapMs));
        await staged.commit(integrity);
      } finally {
        await staged.release();
      }
    },
  };
}
