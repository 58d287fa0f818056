import { createHash, randomUUID } from "node:crypto";
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { tmpdir, userInfo } from "node:os";
import { basename, dirname, join } from "node:path";
import { create } from "tar";

const CACHE = join(tmpdir(), `rookery-seed-${userInfo().username}`);

/** A bundle as it lies in `node_modules`. */
export function packInstalled(folder) {
  const json = readFileSync(join(folder, "package.json"));
  return { manifest: JSON.parse(json), tarball: cached(json, (file) => pack(folder, file)) };
}

/** A bundle given as a manifest and the contents of its other files. */
export function packDescribed({ manifest, files = {}, ...terms }) {
  const all = { "package.json": `${JSON.stringify(manifest, null, 2)}\n`, ...files };
  const tarball = cached(JSON.stringify(all), (file) => {
    const folder = mkdtempSync(join(CACHE, "folder-"));
    for (const [path, content] of Object.entries(all)) {
      mkdirSync(dirname(join(folder, path)), { recursive: true });
      writeFileSync(join(folder, path), content);
    }
    pack(folder, file);
    rmSync(folder, { recursive: true });
  });
  return { manifest, tarball, ...terms };
}

function pack(cwd, file) {
  const filter = (path) => basename(path) !== "node_modules";
  create({ cwd, file, filter, prefix: "package", gzip: true, portable: true, sync: true }, readdirSync(cwd));
}

function cached(key, write) {
  const file = join(CACHE, `${createHash("sha256").update(key).digest("hex")}.tgz`);
  if (!existsSync(file)) {
    mkdirSync(CACHE, { recursive: true, mode: 0o700 });
    const temporary = join(CACHE, randomUUID());
    write(temporary);
    renameSync(temporary, file);
  }
  return readFileSync(file);
}
