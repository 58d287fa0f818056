import { RookeryError } from "../../../bundle/errors.js";
import { ownField } from "../../../bundle/json.js";
import { compareVersions } from "../../../bundle/versions/version.js";
import { breadthFirst } from "../../../resolver/model/graph.js";
import type { ProjectContext } from "../context.js";
import { type NodeChange, nodeChangesBetween } from "../lock/changes.js";
import { soleLock } from "../lock/file.js";
import { keyOfProject, type Lock, LOCK_FILE, type LockedNode, versionOf } from "../lock/lock.js";
import { addressOfNode } from "../lock/saved.js";
import { openWorkspace } from "../open.js";
import { selectMembers } from "../workspace/filter.js";
import type { Member } from "../workspace/member.js";
import { committedLock } from "./committed-lock.js";
import { driftWarnings } from "./locked-project.js";
import { newScriptsIn } from "./new-scripts.js";
import { withoutNetwork } from "./offline.js";
import type { LockDiff, LockDiffOptions, LockedDifference, ReviewedChange } from "./report.js";
import { publicAddress, shownSourceOf } from "./sources.js";

type ComparedField = LockedDifference["field"];

/** Those that change with any version, and so are news only while it stays the same. */
const OF_ONE_VERSION: readonly ComparedField[] = ["tarball", "integrity", "commit"];

export async function diffLock(context: ProjectContext, ref: string, options: LockDiffOptions): Promise<LockDiff> {
  const open = await openWorkspace(await withoutNetwork(context), { ignoreScripts: true });
  const { workspace, saved } = open;
  const current = soleLock(saved.sides, workspace.folder);
  const { commit, lock: committed } = await committedLock(workspace.folder, ref);
  if (!current && !committed) {
    throw new RookeryError("LOCK_OUTDATED", `${LOCK_FILE} is missing from ${workspace.folder}, and from ${ref} too`, {
      hint: "Run `rookery install`. Another manager's lock is not compared.",
    });
  }
  const members = await selectMembers(workspace, options, context.configuration.cwd);
  const [before, after] = [committed, current].map((lock) => (lock && members ? partFor(members, lock) : lock));
  const changes = nodeChangesBetween(before, after, identityOf);
  return {
    commit,
    changes: changes.map(reviewed),
    ...(await newScriptsIn(changes, before, open)),
    warnings: [
      ...(committed ? [] : [`${ref} has no ${LOCK_FILE}, so every bundle counts as added`]),
      ...(current ? await driftWarnings(open, current) : [`${LOCK_FILE} is gone, so every bundle counts as removed`]),
    ],
  };
}

/** An earlier lock has no manifests to go with it, so every kind of dependency is followed. */
function partFor(members: readonly Member[], lock: Lock): Lock {
  const starts = members.map(({ path }) => keyOfProject(lock, path));
  const keys = breadthFirst(starts, (key) => Object.values(ownField(lock.nodes, key)?.dependencies ?? {}));
  return { ...lock, nodes: Object.fromEntries(Object.entries(lock.nodes).filter(([key]) => keys.has(key))) };
}

function comparedFieldsOf(node: LockedNode | undefined): Record<ComparedField, string | undefined> {
  const { storage, tarball, integrity, commit, directory, patch } = node ?? {};
  return { storage, tarball, integrity, commit, directory, patch: patch && `${patch.path} (${patch.hash})` };
}

/** To a reviewer, the same bytes from another place are a change too. */
function identityOf(node: LockedNode): string {
  return JSON.stringify([addressOfNode(node), comparedFieldsOf(node)]);
}

function reviewed({ change, from, to }: NodeChange): ReviewedChange {
  const [then, now] = [comparedFieldsOf(from), comparedFieldsOf(to)];
  const isMove = from !== undefined && to !== undefined;
  const isNews = (field: ComparedField): boolean => {
    if (!isMove) return field === "patch" && now.patch !== undefined;
    return then[field] !== now[field] && (change.from === change.to || !OF_ONE_VERSION.includes(field));
  };
  const fields = (Object.keys(now) as ComparedField[]).filter(isNews);
  const isAddedFromSource = !isMove && to !== undefined && !change.to?.startsWith("workspace:");
  const source = change.source ?? (isAddedFromSource ? shownSourceOf(to) : undefined);
  return {
    ...change,
    source: source && publicAddress(source),
    downgrade: isMove && compareVersions(versionOf(to), versionOf(from)) < 0,
    differences: fields.map((field) => ({ field, from: then[field], to: now[field] })),
  };
}
