import type { TrackedRead } from "../../configuration/reads.js";
import { pathFrom, workspaceRootOf } from "../../configuration/workspace-root.js";
import { ContentProvider, type ContentProviderOptions } from "../content-provider.js";
import type { ProjectContext } from "./context.js";
import { edgesOf, readSavedLock, type SavedLock } from "./lock/saved.js";
import type { Policy } from "./policy/policy.js";
import { ExternalBundles } from "./resolve/external-bundles.js";
import { withLinkedFolders } from "./workspace/linked-folders.js";
import type { Member } from "./workspace/member.js";
import { Workspace } from "./workspace/workspace.js";

/** What one command knows of a workspace, and where it gets content from. */
export interface OpenWorkspace {
  readonly context: ProjectContext;
  readonly workspace: Workspace;
  readonly saved: SavedLock;
  /** The reads that gave `workspace` and `saved`. Nothing may be saved once one of them has changed. */
  readonly basis: readonly TrackedRead[];
  readonly contents: ContentProvider;
  readonly externals: ExternalBundles;
}

/** The first two steps of every command: it reads the workspace, and then its lock. */
export async function openWorkspace(
  context: ProjectContext,
  options: ContentProviderOptions,
  importing?: boolean | string,
): Promise<OpenWorkspace> {
  const declared = Workspace.read(workspaceRootOf(context.folder), context.limits);
  // To read Yarn 1's lock takes the manifests of linked folders, while some folders are linked only because a lock says
  // so. So linked folders are looked for both before and after the lock is read.
  const withKnownLinks = withLinkedFolders(declared, () => [], context.limits);
  const saved = await readSavedLock(withKnownLinks, importing);
  const workspace = withLinkedFolders(declared, () => edgesOf(saved), context.limits);
  const contents = new ContentProvider(context, options, workspace);
  const externals = new ExternalBundles(contents.fetching, workspace.reads);
  return { context, workspace, saved, basis: workspace.reads.all, contents, externals };
}

/** The workspace as it would have been opened under other settings. */
export function reopenedWith(open: OpenWorkspace, policy: Policy): OpenWorkspace {
  const workspace = open.workspace.withPolicy(policy);
  const contents = open.contents.withWorkspace(workspace);
  return { ...open, workspace, contents, externals: new ExternalBundles(contents.fetching, workspace.reads) };
}

/** The member that the working folder is in. */
export function currentMember({ context, workspace }: Pick<OpenWorkspace, "context" | "workspace">): Member {
  return workspace.at(pathFrom(workspace.folder, context.folder)) ?? workspace.root;
}
