// The projects that a script or a command is run in.
import { join } from "node:path";
import { workspaceRootOf } from "../../../configuration/workspace-root.js";
import type { ProjectContext } from "../context.js";
import type { Member } from "../workspace/member.js";
import type { Workspace } from "../workspace/workspace.js";
import type { ScriptProject } from "./named-script.js";
import type { ExecOptions } from "./report.js";

interface PickedMembers {
  readonly workspace: Workspace;
  readonly projects: readonly ScriptProject[];
}

/** Undefined if the options pick no members. The workspace is then not read, so a fault in it stops no script. */
export async function pickMembers(
  { folder, limits, configuration }: ProjectContext,
  { filter = [], parallel, recursive = parallel }: ExecOptions,
): Promise<PickedMembers | undefined> {
  if (!recursive && [filter].flat().length === 0) return undefined;
  const [{ Workspace }, { selectMembers }] = await Promise.all([
    import("../workspace/workspace.js"),
    import("../workspace/filter.js"),
  ]);
  const workspace = Workspace.read(workspaceRootOf(folder), limits);
  const members = await selectMembers(workspace, { filter, recursive }, configuration.cwd);
  const projects = members?.map((member) => ({
    label: workspace.labelOf(member),
    folder: member.folder,
    json: member.manifest.json,
    binPaths: binPathsOf(member, workspace),
  }));
  return projects && { workspace, projects };
}

/** A member may lie outside the root, and sees the root's commands all the same. */
export function binPathsOf(member: Member, workspace: Workspace): string[] {
  return [member, workspace].map(({ folder }) => join(folder, "node_modules", ".bin"));
}
