// This bundle has no copy of Rookery: the running build lends itself.
import { defineTask } from "rookery/build";
import { banner } from "./index.js";

export const write = defineTask({
  async run({ from, to }, { files, lookup }) {
    // Both are recorded, so the task reruns after an edit of the file, or a release of the bundle.
    const name = await files.readText(from);
    const { versions } = await lookup.lookupBundleVersions("acme.banner");

    await files.write(to, `${banner(name.trim())} (one of ${versions.length} designs)\n`);
  },
});
