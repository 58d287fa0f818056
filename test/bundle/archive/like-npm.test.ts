import { mkdtempSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { Readable } from "node:stream";
import fc from "fast-check";
import { extract, type ReadEntry } from "tar";
import { expect, test } from "vitest";
import { collect, walkArchive } from "../../../bundle/archive/walk.js";
import { RookeryError } from "../../../bundle/errors.js";
import { filesBelow, streamOf, temporaryFolder } from "../../support/bundles.js";
import { oddTarball } from "./odd-tarballs.js";

const EFFORT = Number(process.env.FUZZ ?? 1);
const RUNS = 400 * EFFORT;

type Contents = Map<string, string>;

/** Unpacks with the options that npm's fetcher, pacote, gives to node-tar. */
async function unpackedByNpm(tarball: Buffer, cwd: string): Promise<Contents> {
  const npmIgnores = new Set<string>();
  const takes = (entry: ReadEntry): boolean => {
    if (!entry.type.endsWith("File")) return false;
    entry.mode = 0o644;
    if (basename(entry.path) === ".npmignore") npmIgnores.add(entry.path);
    if (basename(entry.path) !== ".gitignore") return true;
    entry.path = entry.path.replace(/\.gitignore$/, ".npmignore");
    return !npmIgnores.has(entry.path);
  };
  const filter = (_path: string, entry: unknown) => takes(entry as ReadEntry);
  const unpacker = extract({ cwd, strip: 1, noMtime: true, preserveOwner: false, filter });
  await new Promise((resolve, reject) => {
    Readable.from(streamOf(tarball, 64)).pipe(unpacker).on("end", resolve).on("error", reject);
  });
  return new Map(filesBelow(cwd).map((path) => [path, readFileSync(join(cwd, path), "latin1")]));
}

/** Undefined if we refuse it. */
async function readByUs(tarball: Buffer | AsyncIterable<Uint8Array>): Promise<Contents | undefined> {
  try {
    const { files } = await walkArchive(tarball, { origin: "a.tgz" }, (_file, content) => collect(content));
    return new Map(files.map(({ file, kept }) => [file.path, kept.toString("latin1")]));
  } catch (error) {
    if (error instanceof RookeryError) return undefined;
    throw error;
  }
}

/** The one difference: a `.gitignore` keeps its name with us, and is `.npmignore` with npm unless that is there. */
function withNpmNames(contents: Contents): Contents {
  const renamed = [...contents].map(
    ([path, text]) => [path.replace(/(?<=^|\/)\.gitignore$/, ".npmignore"), text] as const,
  );
  return new Map(renamed.map(([path, text]) => [path, contents.get(path) ?? text]));
}

// Some of the names are one name on other systems.
test.runIf(process.platform === "linux")(
  "an odd tarball is refused, or has the files and bytes that npm unpacks",
  { timeout: 60_000 * EFFORT },
  async () => {
    const folder = temporaryFolder();
    let accepted = 0;
    const property = fc.asyncProperty(oddTarball, async (tarball) => {
      const ours = await readByUs(tarball);
      expect(await readByUs(streamOf(tarball, 700))).toEqual(ours);
      if (!ours) return;
      accepted++;
      expect(withNpmNames(ours)).toEqual(await unpackedByNpm(tarball, mkdtempSync(join(folder, "run-"))));
    });
    await fc.assert(property, { seed: EFFORT, numRuns: RUNS });
    expect(accepted / RUNS).toBeGreaterThan(0.3);
    expect(accepted / RUNS).toBeLessThan(0.8);
  },
);
