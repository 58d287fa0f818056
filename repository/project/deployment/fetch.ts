// Fills the store from the lock, in a folder that may hold nothing else yet.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { RookeryError } from "../../../bundle/errors.js";
import { Manifest } from "../../../bundle/manifest.js";
import { workspaceRootOf } from "../../../configuration/workspace-root.js";
import { breadthFirst } from "../../../resolver/model/graph.js";
import { ContentProvider } from "../../content-provider.js";
import { isAbsence } from "../../fetch/fetch.js";
import { downloadingAhead, forEachConcurrently, hasContent } from "../../layout/contents.js";
import { dependenciesOf } from "../../layout/layout-plan.js";
import { isRequired, leftOutWarning } from "../../layout/optional-bundles.js";
import type { Progress } from "../../progress.js";
import type { ProjectContext } from "../context.js";
import { readLockSides, soleLock } from "../lock/file.js";
import { graphOf, type GraphProjects } from "../lock/graph.js";
import { isOnlyForDevelopment } from "../lock/inputs.js";
import { type Lock, LOCK_FILE, nameOf, nodeOfProject, projectsOf } from "../lock/lock.js";
import { checkOptions } from "../options.js";
import { selectMembers } from "../workspace/filter.js";
import { type Member, memberAt } from "../workspace/member.js";
import { Workspace } from "../workspace/workspace.js";
import type { FetchLockOptions, FetchLockReport } from "./report.js";

export async function fetchLocked(context: ProjectContext, options: FetchLockOptions): Promise<FetchLockReport> {
  checkOptions(options);
  const { cwd } = context.configuration;
  const folder = existsSync(join(cwd, LOCK_FILE)) ? cwd : workspaceRootOf(context.folder);
  const lock = requireLock(folder);
  // Where the manifests are there already, they give the settings and the filters. The graph is the lock's either way.
  const workspace = existsSync(join(folder, "package.json")) ? Workspace.read(folder, context.limits) : undefined;
  const { root, members } = graphOf(lock, projectsIn(lock, folder), {
    members: await selectionOf(workspace, options, cwd),
    platform: options.platform,
    omit: options.omit ?? workspace?.policy.omit,
    otherKinds: true,
  });
  const projects = [root, ...members];
  const nodes = [...breadthFirst(projects, dependenciesOf)].filter(hasContent);
  const paths = nodes.flatMap(({ locator, patch }) => [locator?.type === "file" ? locator : [], patch ?? []].flat());
  const remote = nodes.filter(({ locator }) => locator?.type !== "file");
  const distinct = new Map(remote.map((node) => [JSON.stringify([node.id, node.locator]), node]));

  const fetched = new Set<string>();
  const onProgress = (progress: Progress): void => {
    fetched.add(progress.subject);
    options.onProgress?.(progress);
  };
  const contents = new ContentProvider(context, { ...options, onProgress }, workspace);
  const leftOut: string[] = [];
  const unpatched = Array.from(distinct.values(), (node) => ({ ...node, patch: undefined }));
  const contentOf = downloadingAhead(unpatched, contents.forLayout);
  await forEachConcurrently(unpatched, contents.fetching.signal, (node) =>
    contentOf(node).catch((error: unknown) => {
      const id = node.id.toString();
      if (!(error instanceof RookeryError) || !isAbsence(error) || isRequired(projects, id)) throw error;
      fetched.delete(id);
      leftOut.push(leftOutWarning(projects, id, error));
    }),
  );
  const unread = workspace ? "" : ", and copy that file here before the fetch, since an offline install cannot run it";
  return {
    folder,
    bundles: distinct.size - leftOut.length,
    fetched: fetched.size,
    deferred: [...new Set(paths.map(({ path }) => path))].sort(),
    warnings: [...leftOut.sort(), ...Array.from(contents.warnings, (skippedPrepare) => skippedPrepare + unread)],
  };
}

function requireLock(folder: string): Lock {
  const lock = soleLock(readLockSides(folder), folder);
  if (lock) return lock;
  throw new RookeryError("LOCK_OUTDATED", `${LOCK_FILE} is missing from ${folder}`, {
    hint: "`rookery install` writes it, also from another manager's lock. Copy it here before the fetch.",
  });
}

async function selectionOf(
  workspace: Workspace | undefined,
  options: FetchLockOptions,
  cwd: string,
): Promise<Member[] | undefined> {
  if (!options.filter?.length) return undefined;
  if (workspace) return selectMembers(workspace, options, cwd);
  throw new RookeryError("INVALID_REQUEST", "A filter needs the package.json of the root and of each member", {
    hint: "Copy those too, or fetch for all members.",
  });
}

/** Stand-ins for the members, whose manifests tell only which dependencies are for development. */
export function projectsIn(lock: Lock, folder: string): GraphProjects {
  const members = Array.from(projectsOf(lock), ([path, specs]) => {
    const node = nodeOfProject(lock, path);
    const forDevelopment = Object.entries(specs).flatMap(([slot, spec]) => (isOnlyForDevelopment(spec) ? slot : []));
    const slots = [...forDevelopment, ...(node?.otherKinds ?? [])];
    const devDependencies = Object.fromEntries(slots.map((slot) => [slot, "*"]));
    return memberAt(folder, path, Manifest.ofProject({ name: node && nameOf(node), devDependencies }));
  });
  return { folder, members, packageManager: undefined, labelOf: ({ manifest }) => manifest.name };
}
