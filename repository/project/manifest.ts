import { readFile, stat } from "node:fs/promises";
import { join } from "node:path";
import { asFileFailure, codeOf, RookeryError } from "../../bundle/errors.js";
import { type Limits, pastLimit } from "../../bundle/limits.js";
import { Manifest, parseManifestJson } from "../../bundle/manifest.js";

/** The `package.json` of the user's own project, which needs no name or version. */
export async function readProjectManifest(folder: string, limits: Limits): Promise<Manifest> {
  const origin = join(folder, "package.json");
  try {
    if ((await stat(origin)).size > limits.manifestBytes) throw pastLimit(origin, "manifestBytes", limits);
    return Manifest.ofProject(parseManifestJson(await readFile(origin), { origin, limits }), { origin, limits });
  } catch (cause) {
    if (codeOf(cause) !== "ENOENT") throw asFileFailure(cause, `read ${origin}`);
    throw new RookeryError("INVALID_MANIFEST", `${folder} has no package.json`, {
      hint: "Change to a project's folder, or name the bundles that you want.",
      cause,
    });
  }
}
