// A storage over a folder of tarballs, named as `rookery pack` and `npm pack` name them.
import { createReadStream } from "node:fs";
import { readdir } from "node:fs/promises";
import { join } from "node:path";

const TARBALL = /^(?<stem>.+?)-(?<version>\d+\.\d+\.\d+.*)\.tgz$/;

/** @returns {import("rookery").BundleStorage} */
export function folderStorage(name, folder) {
  return {
    name,

    async list(packageName) {
      // @acme/lint and acme-lint have the same stem. Rookery refuses a tarball of the other name.
      const stem = packageName.replace(/^@(.+)\//, "$1-");
      // If the folder cannot be read, this throws. Rookery reports that as an outage, and does not try the next storage.
      const tarballs = (await readdir(folder)).flatMap((file) => TARBALL.exec(file)?.groups ?? []);
      const versions = tarballs.filter((tarball) => tarball.stem === stem).map((tarball) => tarball.version);
      if (versions.length === 0) return undefined;
      return {
        versions,
        // A storage with an index would add `manifest` and `integrity` here. Rookery reads ours from the tarball.
        bundle: (version) => ({ open: () => createReadStream(join(folder, `${stem}-${version}.tgz`)) }),
      };
    },
  };
}
