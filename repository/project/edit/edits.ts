import type { Member } from "../workspace/member.js";
import type { Workspace } from "../workspace/workspace.js";
import type { ManifestFile } from "./manifest-file.js";

/** Members' manifests as they are to be saved. */
export type Edits = ReadonlyMap<Member, ManifestFile>;

export function withEdits(workspace: Workspace, edits: Edits): Workspace {
  return workspace.with(Array.from(edits, ([member, { manifest }]) => ({ ...member, manifest })));
}

export async function saveEdits({ reads }: Workspace, edits: Edits): Promise<void> {
  for (const file of edits.values()) {
    await file.save();
    reads.bytes(file.manifest.origin, Infinity);
  }
}
