// Which members `pack` and `publish` take, and in which order.
import type { Configuration } from "../../configuration/configuration.js";
import { projectFolderOf, workspaceRootOf } from "../../configuration/workspace-root.js";
import type { FilterOptions } from "../project/options.js";
import { selectMembers } from "../project/workspace/filter.js";
import type { Member } from "../project/workspace/member.js";
import { inDependencyOrder } from "../project/workspace/member-order.js";
import { Workspace } from "../project/workspace/workspace.js";
import type { SkippedMember } from "./report.js";

interface Releasable {
  readonly workspace: Workspace;
  /** Each after those that it needs. */
  readonly members: readonly Member[];
  readonly skipped: readonly SkippedMember[];
  readonly warnings: readonly string[];
}

/** The members that the options pick, by default all, less those that cannot be a bundle. */
export async function releasableMembers(
  { cwd, limits }: Configuration,
  options: FilterOptions,
  { withPrivate }: { readonly withPrivate: boolean },
): Promise<Releasable> {
  const workspace = Workspace.read(workspaceRootOf(projectFolderOf(cwd)), limits);
  const picked = (await selectMembers(workspace, { ...options, recursive: true }, cwd)) ?? [];
  const members = new Set<Member>();
  const skipped: SkippedMember[] = [];
  const warnings: string[] = [];
  for (const member of picked) {
    const { json } = member.manifest;
    const label = workspace.labelOf(member);
    const lacking = ["name", "version"].find((field) => json[field] === undefined);
    if (json.private && (!withPrivate || lacking)) skipped.push({ member: label, reason: "private" });
    else if (lacking) {
      skipped.push({ member: label, reason: "incomplete" });
      warnings.push(`skipped ${label}, which has no ${lacking}; if it is not to be released, mark it "private"`);
    } else members.add(member);
  }
  return { workspace, members: inDependencyOrder([...members], workspace), skipped, warnings };
}
