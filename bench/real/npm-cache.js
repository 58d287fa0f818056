// Real metadata and tarballs, in a cache folder of npm's. Only npm talks to a registry, with the user's own settings.
import { execFile } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { inTemporaryFolder, writeManifests } from "../harness/measure.js";

const FOLDER = fileURLToPath(new URL("../../node_modules/.cache/bench-mirror", import.meta.url));
const QUIET = ["--cache", FOLDER, "--ignore-scripts", "--no-audit", "--no-fund", "--loglevel=error"];

const npm = (args, cwd = FOLDER) => promisify(execFile)("npm", [...args, ...QUIET], { cwd });

/** Fetches most of what any client will ask for, once. */
export async function fillFor(name, manifests) {
  const mark = join(FOLDER, `${name}.json`);
  const wanted = JSON.stringify(manifests);
  if (existsSync(mark) && readFileSync(mark, "utf8") === wanted) return;
  console.error(`Fetching the packages of the ${name} with npm`);
  mkdirSync(FOLDER, { recursive: true });
  await inTemporaryFolder(async (folder) => {
    writeManifests(folder, manifests);
    await npm(["install", "--legacy-peer-deps"], folder);
  });
  writeFileSync(mark, wanted);
}

/** Fetches these specs. One that does not exist is left out. */
export async function fetchSpecs(specs) {
  await npm(["cache", "add", ...specs]).catch(async () => {
    if (specs.length > 1) for (const spec of specs) await fetchSpecs([spec]);
  });
}

/** The file of each reply in the cache, by its path below the registry, such as `@scope/name` or `name/-/name-1.0.0.tgz`. */
export function readIndex() {
  const files = new Map();
  const index = join(FOLDER, "_cacache", "index-v5");
  for (const bucket of readdirSync(index, { recursive: true, withFileTypes: true })) {
    if (!bucket.isFile()) continue;
    for (const line of readFileSync(join(bucket.parentPath, bucket.name), "utf8").split("\n").filter(Boolean)) {
      const { integrity, metadata } = JSON.parse(line.slice(line.indexOf("\t")));
      if (!integrity || !metadata?.url) continue;
      const [path] = /(?:@[^/]+\/)?[^/]+(?:\/-\/.+)?$/.exec(decodeURIComponent(new URL(metadata.url).pathname));
      const [algorithm, digest] = integrity.split("-");
      const parts = /^(..)(..)(.+)$/.exec(Buffer.from(digest, "base64").toString("hex")).slice(1);
      files.set(path, join(FOLDER, "_cacache", "content-v2", algorithm, ...parts));
    }
  }
  return files;
}
