// Turns a draft into a patch of the workspace. The patch, the setting and the lock are saved together, and only once the
// patch has been applied on trial.
import { join, resolve } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { RookeryError } from "../../../bundle/errors.js";
import { parseManifestJson } from "../../../bundle/manifest.js";
import { isJsonObject, type JsonObject } from "../../../bundle/json.js";
import { checkSize } from "../../../bundle/whole-file.js";
import { bytesAt } from "../../../configuration/reads.js";
import { workspaceRootOf } from "../../../configuration/workspace-root.js";
import { PATCH_LIMIT, readPatch } from "../../fetch/patch.js";
import { filesOf, type PatchableFiles } from "../../fetch/patched-tarball.js";
import type { ProjectContext } from "../context.js";
import { planWithSettings } from "../edit/settings.js";
import { type InstallCommand, installWorkspace } from "../install.js";
import { type InstallOptions, stopsAtLock } from "../options.js";
import {
  type DraftNote,
  draftsFolderOf,
  draftsIn,
  isDraft,
  isOwnDraft,
  readDraftFolder,
  readNote,
  refuseInsideDraft,
  removeDraft,
  writeNote,
} from "./draft.js";
import { type PatchPlace, placeOfPatch, withPrefix } from "./place.js";
import type { PatchReport } from "./report.js";
import { findSubject, type PatchSubject } from "./subject.js";
import { diffFiles, type FolderDiff } from "./unified-diff.js";

const RESOLVED_FIELDS = ["dependencies", "optionalDependencies", "peerDependencies", "peerDependenciesMeta"];

/** `given` is a draft's folder, or the name of a bundle that has a draft. Empty means the workspace's only draft. */
export async function commitPatch(
  context: ProjectContext,
  given: string,
  options: InstallOptions,
): Promise<PatchReport> {
  refuseInsideDraft(context.folder);
  const root = workspaceRootOf(context.folder);
  const folder = findDraft(given, root, context.configuration.cwd);
  const mayChangeDraft = isOwnDraft(folder, root) ? !stopsAtLock(options) : !options.dryRun;
  let [patch, edited, warnings] = ["", [] as readonly string[], [] as readonly string[]];

  const plan: InstallCommand["plan"] = async (open, only) => {
    const note = readNote(folder);
    const subject = await findSubject(open, note.id, undefined, options);
    const place = placeOfPatch(open.workspace, subject);
    const diff = diffOfDraft(folder, subject, place);
    [patch, edited, warnings] = [place.path, diff.paths, diff.warnings];

    const path = resolve(root, place.path);
    const original = bytesAt(path, PATCH_LIMIT);
    const write = original?.equals(diff.content)
      ? []
      : [{ path, content: diff.content, ...(original && { original }) }];
    if (write.length > 0) refuseOvertaken(note, place, root);
    const { reads } = open.workspace;
    reads.stage(path, diff.content);
    const settings = await planWithSettings(open, place.edits);
    return {
      ...settings,
      only,
      changes(locked) {
        // So that the draft can be committed again, as after a failure of the bundle's build.
        const replaces = new Set([...note.replaces, readPatch(root, place.path, reads).hash]);
        if (mayChangeDraft) writeNote(folder, { ...note, replaces: [...replaces] });
        return [...write, ...settings.changes(locked)];
      },
    };
  };
  const report = await installWorkspace(context, { plan }, options);
  const { id } = readNote(folder);
  if (mayChangeDraft && isOwnDraft(folder, root)) removeDraft(folder);
  return { ...report, id, patch, edited, warnings: [...warnings, ...report.warnings] };
}

function findDraft(given: string, root: string, cwd: string): string {
  const named = draftsIn(root).filter((folder) => {
    const stem = join(draftsFolderOf(root), given.replace("/", "__"));
    return given === "" || folder === stem || folder.startsWith(`${stem}@`);
  });
  const [only, another] = named;
  if (given !== "" && (only === undefined || isDraft(resolve(cwd, given)))) return resolve(cwd, given);
  if (only === undefined) {
    throw new RookeryError("NOT_FOUND", `There is no draft in ${draftsFolderOf(root)}`, {
      hint: "`rookery patch NAME` makes one. If you gave it --edit-dir, name that folder here.",
    });
  }
  if (another === undefined) return only;
  throw new RookeryError("INVALID_REQUEST", "There are several drafts:", { lines: named, hint: "Name one." });
}

/** A pull may have brought another patch since the draft was made, which the draft would undo. */
function refuseOvertaken({ id, replaces }: DraftNote, { existing }: PatchPlace, root: string): void {
  if (existing === undefined || replaces.includes(readPatch(root, existing).hash)) return;
  throw new RookeryError("CONFLICT", `${existing} has changed since the draft of ${id} was made`, {
    hint: `Make a new draft with \`rookery patch ${id} --edit-dir DIR\`, and carry your edits over.`,
  });
}

/** Its `paths` are those in the bundle. */
function diffOfDraft(folder: string, { node, original }: PatchSubject, place: PatchPlace): FolderDiff {
  const before = filesOf(original);
  const { files: after, ignored } = readDraftFolder(folder, before);
  const { content, paths, warnings } = diffFiles(withPrefix(before, place), withPrefix(after, place));
  if (paths.length === 0) {
    throw new RookeryError("PATCH_FAILED", `${folder} does not differ from ${node.id}`, {
      lines: warnings,
      hint: place.existing ? `To drop the patch, delete ${place.existing} and what names it.` : "Edit its files first.",
    });
  }
  checkSize(place.path, content.length, PATCH_LIMIT);
  const edited = paths.map((path) => path.slice(place.prefix.length));
  const leftOut = ignored.includes("node_modules") ? ["the draft's node_modules is not part of the patch"] : [];
  const unheeded = edited.includes("package.json") ? dependencyWarnings(original.manifest.json, after, folder) : [];
  return { content, paths: edited, warnings: [...warnings, ...leftOut, ...unheeded] };
}

function dependencyWarnings(before: JsonObject, files: PatchableFiles, folder: string): string[] {
  const origin = join(folder, "package.json");
  const bytes = files.get("package.json")?.read();
  const after = bytes && parseManifestJson(bytes, { origin });
  if (!isJsonObject(after)) throw new RookeryError("PATCH_FAILED", `${origin} is missing, or is no manifest`);
  return RESOLVED_FIELDS.filter((field) => !isDeepStrictEqual(before[field], after[field])).map(
    (field) => `the patch changes ${field}, which does not change what is installed: use extensions or overrides`,
  );
}
