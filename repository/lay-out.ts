import { join } from "node:path";
import type { Resolution } from "../resolver/resolution.js";
import type { BundleLookup } from "../storage/lookup.js";
import type { InstallScriptOptions } from "./layout/install-scripts.js";
import { type Layout, layOut } from "./layout/layout.js";
import { type ProgressOptions, stepReporter } from "./progress.js";
import { allowedScripts, type ProjectContext } from "./project/context.js";
import { tarballOf } from "./store/tarball.js";

/** Fetches what the store lacks, and gives each node a folder in the home. */
export function layOutResolution(
  { root }: Resolution<BundleLookup>,
  { home, leases, contentStore, configuration }: ProjectContext,
  options: ProgressOptions & InstallScriptOptions,
): Promise<Layout> {
  const fetching = stepReporter(options, "fetching");
  return layOut(root, {
    folder: join(home, "layout"),
    leases,
    contentOf({ id, integrity = "", context }) {
      const origin = id.toString();
      const open = async (): ReturnType<typeof tarballOf> => {
        fetching(origin);
        return tarballOf(id, integrity, context);
      };
      return contentStore.obtain({ integrity, origin, open });
    },
    allowScripts: allowedScripts(configuration, options),
    onScriptsSkipped: options.onScriptsSkipped,
    onBuild: stepReporter(options, "building"),
  });
}
