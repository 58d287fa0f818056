// Reads packages from folders outside the store, whose files may change at any time.
import { createHash } from "node:crypto";
import { existsSync, readdirSync, readlinkSync, realpathSync } from "node:fs";
import { basename, join } from "node:path";
import { asFileFailure, codeOf } from "../../bundle/errors.js";
import { isJsonObject } from "../../bundle/json.js";
import { Manifest, parseManifestJson } from "../../bundle/manifest.js";
import { contentOrStampOf, readWholeFile } from "../../bundle/whole-file.js";
import { foldersUpFrom } from "../../configuration/file.js";

const NOT_CONTENT = new Set(["node_modules", ".git"]);

/** Every import of a package with this manifest fails with Node's own code for a missing module. */
export const BARRIER_MANIFEST = JSON.stringify({
  description: "Stands for an optional dependency that is not installed, and hides a version outside its range.",
  exports: { ".": "./not-installed.js", "./*": "./not-installed/*" },
});

export function isBarrier(folder: string): boolean {
  const manifest = join(folder, "package.json");
  return existsSync(manifest) && contentOrStampOf(manifest).toString() === BARRIER_MANIFEST;
}

/**
 * The real folder of the package that Node finds from `start`. Node's own resolution is no help, since `exports` may hide
 * `package.json` and need not have a main entry.
 */
export function findInstalled(name: string, start: string): string | undefined {
  for (const folder of foldersUpFrom(start)) {
    const installed = join(folder, "node_modules", name);
    if (existsSync(join(installed, "package.json"))) return isBarrier(installed) ? undefined : realpathSync(installed);
  }
  return undefined;
}

/** Undefined if there is no `package.json`. An unpublished package needs no name or version in it. */
export function manifestIn(folder: string, name?: string): Manifest | undefined {
  return readManifest(folder, (json, origin) =>
    Manifest.from(isJsonObject(json) ? { name, version: "0.0.0", ...json } : json, { origin }),
  );
}

/** `manifestIn` for a project, whose name and version need not even be valid. */
export function projectManifestIn(folder: string): Manifest | undefined {
  return readManifest(folder, (json, origin) => Manifest.ofProject(json, { origin }));
}

function readManifest(folder: string, interpret: (json: unknown, origin: string) => Manifest): Manifest | undefined {
  const origin = join(folder, "package.json");
  try {
    return interpret(parseManifestJson(readWholeFile(origin), { origin }), origin);
  } catch (error) {
    if (codeOf(error) === "ENOENT" || codeOf(error) === "ENOTDIR") return undefined;
    throw asFileFailure(error, `read ${origin}`);
  }
}

/** Like `manifestIn`, but makes up a manifest for a folder with no `package.json`. */
export function manifestFor(folder: string, name: string | undefined): Manifest {
  return manifestIn(folder, name) ?? Manifest.from({ name, version: "0.0.0" }, { origin: folder });
}

/** The named package that a folder is part of. */
export function packageAround(folder: string): { folder: string; manifest: Manifest } | undefined {
  for (const each of foldersUpFrom(folder)) {
    if (basename(each) === "node_modules") break;
    try {
      const manifest = manifestIn(each);
      if (manifest) return { folder: each, manifest };
    } catch {
      // A subfolder of a package often has a package.json with no name, only to set "type".
    }
  }
  return undefined;
}

/** A hash of a package's own files. */
export function fingerprintOf(folder: string): string {
  try {
    const entries = readdirSync(folder, { withFileTypes: true }).filter(({ name }) => !NOT_CONTENT.has(name));
    const hash = createHash("sha256");
    for (const entry of entries.sort((a, b) => (a.name < b.name ? -1 : 1))) {
      const path = join(folder, entry.name);
      hash.update(`\0${entry.name}\0`);
      if (entry.isDirectory()) hash.update(fingerprintOf(path));
      else if (entry.isSymbolicLink()) hash.update(readlinkSync(path));
      else if (entry.isFile()) hash.update(createHash("sha256").update(contentOrStampOf(path)).digest());
    }
    return hash.digest("hex");
  } catch (error) {
    throw asFileFailure(error, `read ${folder}`);
  }
}
