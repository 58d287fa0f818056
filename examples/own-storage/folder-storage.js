// A storage over a folder of tarballs, each named NAME-VERSION.tgz. Those of a scope are in a folder such as @acme.
import { createReadStream } from "node:fs";
import { readdir } from "node:fs/promises";
import { join, sep } from "node:path";

const TARBALL = /^(?<name>(?:@[^/]+\/)?[^/]+?)-(?<version>\d+\.\d+\.\d+.*)\.tgz$/;

/** @returns {import("rookery").BundleStorage} */
export function folderStorage(name, folder) {
  // If the folder cannot be read, this throws. Rookery reports that as an outage, and does not try the next storage.
  async function tarballs() {
    const paths = await readdir(folder, { recursive: true });
    return paths.flatMap((path) => TARBALL.exec(path.replaceAll(sep, "/"))?.groups ?? []);
  }

  return {
    name,

    async list(packageName) {
      const found = (await tarballs()).filter((tarball) => tarball.name === packageName);
      if (found.length === 0) return undefined;
      return {
        versions: found.map((tarball) => tarball.version),
        // A storage with an index would add `manifest` and `integrity` here. Rookery reads ours from the tarball.
        bundle: (version) => ({ open: () => createReadStream(join(folder, `${packageName}-${version}.tgz`)) }),
      };
    },

    async packageNames() {
      return (await tarballs()).map((tarball) => tarball.name);
    },
  };
}
