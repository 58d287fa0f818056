import { quote, RookeryError } from "../../../bundle/errors.js";
import { isJsonObject } from "../../../bundle/json.js";
import type { ProjectContext } from "../context.js";
import { type InstallCommand, type InstallPlan, installWorkspace } from "../install.js";
import { currentMember, type OpenWorkspace } from "../open.js";
import { DEPENDENCY_FIELDS, type InstallOptions, type InstallReport } from "../options.js";
import type { Member } from "../workspace/member.js";
import { changesOf, withEdits, withoutEntry } from "./edits.js";
import { ManifestFile } from "./manifest-file.js";

export function remove(
  context: ProjectContext,
  names: readonly string[],
  options: InstallOptions,
): Promise<InstallReport> {
  let areChecked = false;
  const plan: InstallCommand["plan"] = (open, selection) => {
    const members = selection ?? [currentMember(open)];
    // If the command has to start again, a name may be gone by then, which is what was asked for.
    if (!areChecked) refuseUnknown(members, names);
    areChecked = true;
    return planFor(open, members, names);
  };
  return installWorkspace(context, { plan }, options);
}

/** With several members selected, a name must be a dependency of at least one. */
function refuseUnknown(members: readonly Member[], names: readonly string[]): void {
  const unknown = names.filter((name) => !members.some((member) => has(member, name)));
  if (unknown.length > 0) {
    const subject =
      members.length === 1 ? `${members[0]?.manifest.origin ?? ""} has no` : "None of these members has a";
    throw new RookeryError("BUNDLE_NOT_FOUND", `${subject} dependency named ${unknown.map(quote).join(", ")}`);
  }
}

function has({ manifest }: Member, name: string): boolean {
  return manifest.dependencies.some(({ slot }) => slot === name);
}

async function planFor(
  { workspace, context }: OpenWorkspace,
  members: readonly Member[],
  names: readonly string[],
): Promise<InstallPlan> {
  const edits = new Map<Member, ManifestFile>();
  for (const member of members.filter((each) => names.some((name) => has(each, name)))) {
    edits.set(member, withoutDependencies(await ManifestFile.of(member.manifest, context.limits), names));
  }
  return { workspace: withEdits(workspace, edits), changes: () => changesOf(edits) };
}

export function withoutDependencies(file: ManifestFile, names: readonly string[]): ManifestFile {
  const { origin, json } = file.manifest;
  let edited = file;
  for (const name of names) {
    for (const field of DEPENDENCY_FIELDS) edited = withoutEntry(edited, field, name);
    if (isJsonObject(json.rookery)) edited = edited.without(["rookery", "dependencies"], name);
  }
  const left = edited.manifest.dependencies.find(({ slot }) => names.includes(slot));
  if (!left) return edited;
  throw new RookeryError("INVALID_MANIFEST", `${origin} has ${left.slot} in a field that is not an object`);
}
