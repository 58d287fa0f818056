// Real packages for looking at the pages: all that this checkout has installed, and some older releases.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { CHECKOUT, installedTreeOf } from "../../../bench/harness/installed-tree.js";
import { fetchSpecs, readIndex } from "../../../bench/real/npm-cache.js";
import { packInstalled } from "./tarballs.js";

/** Each is older than the installed version, so that there is something to compare. */
const RELEASES = {
  express: ["4.18.2", "4.21.2", "5.0.0-beta.3", "5.0.0"],
  esbuild: ["0.19.12", "0.21.5"],
  typescript: ["5.5.4", "5.6.1-rc", "5.6.3"],
  vite: ["5.4.10", "6.0.0-beta.10", "6.0.7"],
  zod: ["3.23.8", "3.25.76"],
};

/** They are published oldest first, so the installed version ends up as `latest`. */
export async function* realPackages() {
  const releases = Object.entries(RELEASES).flatMap(([name, versions]) =>
    versions.map((version) => ({ name, version })),
  );
  await fetchSpecs(releases.map(({ name, version }) => `${name}@${version}`));
  const cached = readIndex();
  for (const manifest of releases) {
    const { name, version } = manifest;
    const tarball = readFileSync(cached.get(`${name}/-/${name}-${version}.tgz`));
    yield { manifest, tarball, tag: version.includes("-") ? "next" : "latest" };
  }
  const { dependencies, devDependencies } = JSON.parse(readFileSync(join(CHECKOUT, "package.json"), "utf8"));
  const folders = installedTreeOf(...Object.keys({ ...dependencies, ...devDependencies }));
  for (const folder of folders.reverse()) yield packInstalled(folder);
}
