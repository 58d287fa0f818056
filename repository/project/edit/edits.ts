// Edits to the dependencies in members' manifests, for `add` and `remove`.
import { specsIn } from "../../../bundle/npm-dependencies.js";
import { DEPENDENCY_FIELDS, type DependencyField } from "../options.js";
import type { PendingWrite } from "../save-file.js";
import type { Member } from "../workspace/member.js";
import type { Workspace } from "../workspace/workspace.js";
import type { ManifestFile } from "./manifest-file.js";

/** Members' manifests as they are to be saved. */
export type Edits = ReadonlyMap<Member, ManifestFile>;

export function withEdits(workspace: Workspace, edits: Edits): Workspace {
  return workspace.with(Array.from(edits, ([member, { manifest }]) => ({ ...member, manifest })));
}

export function changesOf(edits: Edits): PendingWrite[] {
  return [...edits.values()].flatMap(({ change }) => change ?? []);
}

/**
 * Puts a dependency in the `wanted` field, or else in the field that has it already, and takes it out of the others. A
 * name may stay in both `peerDependencies` and `devDependencies`, as is usual in libraries.
 */
export function withDependency(
  file: ManifestFile,
  { slot, spec }: { slot: string; spec: string },
  wanted?: DependencyField,
): ManifestFile {
  const current = DEPENDENCY_FIELDS.filter((field) => specsIn(file.manifest.json[field]).has(slot));
  const field = wanted ?? current[0] ?? "dependencies";
  const pair: DependencyField[] = ["devDependencies", "peerDependencies"];
  let edited = file.with(field, slot, spec);
  for (const other of current.filter((each) => each !== field)) {
    const stays = wanted ? pair.includes(field) && pair.includes(other) : other === "peerDependencies";
    if (!stays) edited = withoutEntry(edited, other, slot);
  }
  return edited;
}

/** Removing a peer also removes its `peerDependenciesMeta`, which alone would declare an optional peer. */
export function withoutEntry(file: ManifestFile, field: DependencyField, name: string): ManifestFile {
  const edited = file.without([field], name);
  return field === "peerDependencies" ? edited.without(["peerDependenciesMeta"], name) : edited;
}
