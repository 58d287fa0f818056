// `publish -r`. It keeps no record: the servers say what is done, so a run that failed can simply be repeated.
import { RookeryError } from "../../bundle/errors.js";
import { Hasher, type Integrity } from "../../bundle/integrity.js";
import { isJsonObject } from "../../bundle/json.js";
import type { Limits } from "../../bundle/limits.js";
import { Manifest } from "../../bundle/manifest.js";
import type { CheckedStorage } from "../../storage/storage.js";
import type { ProjectContext } from "../project/context.js";
import type { FilterOptions } from "../project/options.js";
import type { Member } from "../project/workspace/member.js";
import type { Workspace } from "../project/workspace/workspace.js";
import { PublishBatch, type PublishOptions } from "../publishing/batch.js";
import { packPublished } from "../publishing/published-folder.js";
import { checkNeeds } from "./needs.js";
import { releasableMembers } from "./releasable.js";
import { ReleasedVersions } from "./released-versions.js";
import type { MembersPublished } from "./report.js";

const BUILDING_SCRIPTS = ["prepublishOnly", "prepack", "prepare"];

export async function publishMembers(
  context: ProjectContext,
  storages: readonly CheckedStorage[],
  options: PublishOptions & FilterOptions,
): Promise<MembersPublished> {
  const picked = await releasableMembers(context.configuration, options, { withPrivate: false });
  const { workspace, members } = picked;
  const [skipped, warnings] = [[...picked.skipped], [...picked.warnings]];

  return PublishBatch.with(options, storages, context.configuration, async (batch) => {
    const released = new ReleasedVersions(batch);
    // An outage then shows before any script has run.
    await Promise.all(members.map((member) => released.of(asBundle(member, context.limits))));

    const sending = new Map<Member, Manifest>();
    for (const member of members) {
      const label = workspace.labelOf(member);
      const isThere = (await released.of(member.manifest)).has(member.manifest.version);
      const input = isThere ? undefined : await batch.read(member.folder, label, workspace);
      // A script, or the manifest in `publishConfig.directory`, may have given it another name or version.
      const manifest = input?.manifest ?? member.manifest;
      const hashes = await released.of(manifest, input?.publishConfig);
      if (input && !hashes.has(manifest.version)) {
        batch.add(input);
        sending.set(member, manifest);
        continue;
      }
      const doubt = await doubtAbout(member, hashes.get(manifest.version), workspace, context.limits);
      skipped.push({ member: label, reason: doubt === undefined ? "published" : "differs" });
      if (doubt !== undefined) warnings.push(`skipped ${manifest.id.toString()}, which is there already, ${doubt}`);
    }

    await checkNeeds(sending, workspace, options.local ? undefined : released);
    return { dryRun: batch.options.dryRun ?? false, bundles: await batch.send(), skipped, warnings };
  });
}

/** Throws for a name or version that is not valid, which a project's manifest replaces with a default. */
function asBundle({ manifest: { json, origin } }: Member, limits: Limits): Manifest {
  return Manifest.from(json, { origin, limits });
}

/** Undefined if the folder, as it is, packs to this hash. No script runs for a member that is not to be sent. */
async function doubtAbout(
  { folder, manifest }: Member,
  expected: Integrity | undefined,
  workspace: Workspace,
  limits: Limits,
): Promise<string | undefined> {
  if (!expected) return "with no hash to compare its folder with";
  const hasher = new Hasher(expected.algorithm);
  try {
    for await (const chunk of (await packPublished(folder, { limits, workspace })).stream()) hasher.update(chunk);
  } catch (error) {
    if (error instanceof RookeryError) return `and cannot be compared with its folder: ${error.message}`;
    throw error;
  }
  if (hasher.digest().equals(expected)) return undefined;
  const { scripts } = manifest.json;
  const isBuilt = isJsonObject(scripts) && BUILDING_SCRIPTS.some((event) => scripts[event]);
  return `with other content than its folder packs to${isBuilt ? " without its scripts" : ""}; to release a change, give it a new version`;
}
