import { existsSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const CHECKOUT = fileURLToPath(new URL("../..", import.meta.url));

/** The folders of some of this checkout's packages and of all that they need, as Node finds them. */
export function installedTreeOf(...names) {
  const byId = new Map();
  const folders = new Set(names.map((name) => join(CHECKOUT, "node_modules", name)));
  for (const folder of folders) {
    const path = join(folder, "package.json");
    const { name, version, dependencies, optionalDependencies, peerDependencies } = JSON.parse(
      readFileSync(path, "utf8"),
    );
    byId.set(`${name}@${version}`, folder);
    // A name that Node has built in would give no places to look in.
    const places = createRequire(path).resolve.paths("any");
    for (const slot of Object.keys({ ...dependencies, ...optionalDependencies, ...peerDependencies })) {
      const found = places.map((place) => join(place, slot)).find(existsSync);
      if (found) folders.add(found);
    }
  }
  return [...byId.values()];
}
