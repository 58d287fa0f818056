import { createReadStream, existsSync } from "node:fs";
import { basename } from "node:path";
import { compareVersions } from "../../bundle/versions/version.js";
import { lockedVersions, REAL_WORKSPACE } from "./locked-tarballs.js";
import { startRegistry } from "./registry.js";

/** Serves npm's own tarballs, so that the hashes in the fixture's lock hold. */
export async function serveLockedVersions(...otherFixtures: string[]) {
  const locked = [REAL_WORKSPACE, ...otherFixtures].flatMap(lockedVersions);
  if (!locked.some(({ file }) => existsSync(file))) throw new Error("First run: node scripts/fetch-real-workspace.js");
  const registry = await startRegistry();
  const { url, routes } = registry;
  const versionsOf: Record<string, Record<string, object>> = {};
  for (const { file, integrity, ...manifest } of locked) {
    const { name, version } = manifest;
    const path = `/${name}/-/${basename(name)}-${version}.tgz`;
    if (existsSync(file)) routes[path] = (response) => createReadStream(file).pipe(response);
    const versions = (versionsOf[name] ??= {});
    versions[version] = { ...manifest, dist: { integrity, tarball: url + path } };
    const latest = Object.keys(versions).sort(compareVersions).at(-1);
    routes[`/${name.replace("/", "%2F")}`] = { name, versions, "dist-tags": { latest } };
  }
  return registry;
}
