import { statSync } from "node:fs";
import { join } from "node:path";
import { RookeryError } from "../../../bundle/errors.js";
import { limitError, type Limits } from "../../../bundle/limits.js";
import { Manifest, parseManifestJson } from "../../../bundle/manifest.js";
import { TrackedReads } from "../../../configuration/reads.js";
import { PNPM_WORKSPACE } from "../../../configuration/workspace-root.js";

/** The `package.json` of the user's own project, which needs no name or version. pnpm's root needs none at all. */
export function readProjectManifest(folder: string, limits: Limits, reads = new TrackedReads()): Manifest {
  const origin = join(folder, "package.json");
  const size = statSync(origin, { throwIfNoEntry: false })?.size ?? 0;
  if (size > limits.manifestBytes) throw limitError(origin, "manifestBytes", limits);
  const bytes = reads.bytes(origin, { bytes: limits.manifestBytes, code: "INVALID_MANIFEST" });
  if (!bytes && !reads.bytes(join(folder, PNPM_WORKSPACE))) {
    throw new RookeryError("INVALID_MANIFEST", `${folder} has no package.json`, {
      hint: "Change to a project's folder, or name the bundles that you want.",
    });
  }
  return Manifest.ofProject(bytes ? parseManifestJson(bytes, { origin, limits }) : {}, { origin, limits });
}
