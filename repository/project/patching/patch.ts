import { join, resolve } from "node:path";
import { RookeryError } from "../../../bundle/errors.js";
import { readPatch, readPatchText } from "../../fetch/patch.js";
import { filesOf, type PatchableFiles, patchFiles } from "../../fetch/patched-tarball.js";
import type { ProjectContext } from "../context.js";
import { openWorkspace } from "../open.js";
import { selectMembers } from "../workspace/filter.js";
import { draftsFolderOf, refuseInsideDraft, writeDraftFolder } from "./draft.js";
import { type PatchPlace, placeOfPatch, withPrefix } from "./place.js";
import type { PatchDraft, PatchOptions } from "./report.js";
import { findSubject } from "./subject.js";

/** Copies a locked bundle, with the patch that it has, into a folder to edit. */
export async function patch(context: ProjectContext, spec: string, options: PatchOptions): Promise<PatchDraft> {
  const { editDir, ignoreExisting, ...rest } = options;
  if (editDir !== undefined && typeof editDir !== "string")
    throw new RookeryError("INVALID_CONFIGURATION", "editDir must be a path");
  refuseInsideDraft(context.folder);
  const open = await openWorkspace(context, rest);
  const root = open.workspace.folder;
  const members = await selectMembers(open.workspace, rest, context.configuration.cwd);
  const subject = await findSubject(open, spec, members, rest);
  const { id } = subject.node;
  const place = placeOfPatch(open.workspace, subject);
  const applied = ignoreExisting ? undefined : place.existing;

  const original = filesOf(subject.original);
  const files = applied === undefined ? original : withPatch(original, place, readPatchText(root, applied), id);
  const folder =
    editDir === undefined
      ? join(draftsFolderOf(root), id.replace("/", "__"))
      : resolve(context.configuration.cwd, editDir);
  const replaces = place.existing === undefined ? [] : [readPatch(root, place.existing).hash];
  writeDraftFolder(folder, files, { id, replaces });
  return { id, folder, ...(applied !== undefined && { applied }) };
}

function withPatch(original: PatchableFiles, place: PatchPlace, text: string, id: string): PatchableFiles {
  const { prefix, existing = "" } = place;
  try {
    const patched = [...patchFiles(withPrefix(original, place), text)];
    const stray = patched.find(([path]) => !path.startsWith(prefix));
    if (stray) throw new RookeryError("PATCH_FAILED", `it adds ${stray[0]}, which is outside the bundle`);
    return new Map(patched.map(([path, file]) => [path.slice(prefix.length), file]));
  } catch (cause) {
    if (!(cause instanceof RookeryError) || cause.code !== "PATCH_FAILED") throw cause;
    throw new RookeryError("PATCH_FAILED", `The patch ${existing} does not apply to ${id}: ${cause.message}`, {
      hint: "To start without it, add --ignore-existing.",
      cause,
    });
  }
}
