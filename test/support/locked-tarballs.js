// The real tarballs that a package-lock.json pins. Tests reach no registry, so npm fetches these before they start.
import { execSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const REAL_WORKSPACE = fileURLToPath(new URL("../slow/fixtures/real-workspace", import.meta.url));
export const WORKING_DAY = fileURLToPath(new URL("../slow/fixtures/working-day", import.meta.url));
export const REAL_PLUGINS = fileURLToPath(new URL("../slow/fixtures/real-plugins", import.meta.url));

const TARBALLS = fileURLToPath(new URL("../../node_modules/.cache/locked-tarballs", import.meta.url));
/** So that a command line stays short enough for any shell. */
const BATCH = 100;

/** Each version that the folder's lock takes from a registry: its entry, with its `name` and the `file` of its tarball. */
export function lockedVersions(folder) {
  const { packages } = JSON.parse(readFileSync(join(folder, "package-lock.json"), "utf8"));
  const byFile = new Map();
  for (const [path, entry] of Object.entries(packages)) {
    if (!entry.integrity) continue;
    const name = entry.name ?? path.split("node_modules/").at(-1);
    const file = join(TARBALLS, `${name.replace("@", "").replace("/", "-")}-${entry.version}.tgz`);
    byFile.set(file, { ...entry, name, file });
  }
  return [...byFile.values()];
}

/** Fetches those that are missing, except the ones for other platforms. */
export function fetchLockedTarballs(folder) {
  const libc = process.report.getReport().header.glibcVersionRuntime ? "glibc" : "musl";
  const missing = lockedVersions(folder)
    .filter((each) => allows(each.os, process.platform) && allows(each.cpu, process.arch) && allows(each.libc, libc))
    .filter((each) => !isFetched(each));
  mkdirSync(TARBALLS, { recursive: true });
  for (let start = 0; start < missing.length; start += BATCH) {
    const specs = missing.slice(start, start + BATCH).map(({ name, version }) => `${name}@${version}`);
    const command = `npm pack --prefer-offline --loglevel=error ${specs.join(" ")}`;
    execSync(command, { cwd: TARBALLS, stdio: ["ignore", "ignore", 2] });
  }
  const wrong = missing.find((each) => !isFetched(each));
  if (wrong) throw new Error(`${wrong.file} does not have the hash that the lock gives`);
}

function allows(list, value) {
  return !list || list.includes(value) || list.every((each) => each.startsWith("!") && each !== `!${value}`);
}

function isFetched({ file, integrity }) {
  const [algorithm, hash] = integrity.split("-");
  return existsSync(file) && createHash(algorithm).update(readFileSync(file)).digest("base64") === hash;
}
