// What the rules need to know of a tarball's files, from one more pass over it.
import type { ArchiveSummary } from "../../bundle/archive/read.js";
import { type Chunks, collect, walkArchive } from "../../bundle/archive/walk.js";
import { BUNDLED_MANIFEST, bundledFieldsIn } from "../../bundle/inspect/install-scripts.js";
import type { JsonObject } from "../../bundle/json.js";
import { limitError, type Limits } from "../../bundle/limits.js";
import { matchesName } from "../../bundle/wildcards/name-pattern.js";
import { secretOf } from "./secrets.js";

export interface ManifestInTarball {
  /** With a slash at the end. Empty for the bundle's own. */
  readonly folder: string;
  readonly json: JsonObject;
}

export interface RuledContents {
  /** The bundle's own, and those of the packages that are bundled in it. */
  readonly manifests: readonly ManifestInTarball[];
  /** A sentence for each file. */
  readonly secrets: readonly string[];
}

/** `mayHoldSecrets` are patterns of paths. Without them, no file is searched. */
export async function readContents(
  archive: ArchiveSummary,
  read: () => Chunks,
  limits: Limits,
  mayHoldSecrets: readonly string[] | undefined,
): Promise<RuledContents> {
  const manifests: ManifestInTarball[] = [{ folder: "", json: archive.manifest.json }];
  // Not the walk's result, which forgets a file when a later entry has its path.
  const secrets = new Set<string>();
  if (mayHoldSecrets ?? archive.files.some(({ path }) => BUNDLED_MANIFEST.test(path))) {
    await walkArchive(read(), { origin: archive.manifest.origin, limits }, async ({ path, size }, stream) => {
      const folder = BUNDLED_MANIFEST.exec(path)?.[1];
      let content: Chunks = stream;
      if (folder !== undefined) {
        if (size > limits.manifestBytes) throw limitError(path, "manifestBytes", limits);
        const bytes = await collect(stream);
        manifests.push({ folder, json: bundledFieldsIn(bytes, limits) });
        content = [bytes];
      }
      const secret = mayHoldSecrets && !matchesName(mayHoldSecrets, path) && (await secretOf(path, content));
      if (secret) secrets.add(`${path} ${secret}`);
    });
  }
  return { manifests, secrets: [...secrets] };
}
