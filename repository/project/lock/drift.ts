// Drift is whatever makes a saved lock no longer fit its workspace.
import type { DeclaredDependency, Dependency } from "../../../bundle/dependency.js";
import { codeOf } from "../../../bundle/errors.js";
import { ownField } from "../../../bundle/json.js";
import type { Manifest } from "../../../bundle/manifest.js";
import { slotOverriddenBy } from "../../../resolver/model/overrides.js";
import { overrideTargets } from "../policy/overrides.js";
import type { ExternalBundles } from "../resolve/external-bundles.js";
import { dependenciesOfMember, dependenciesUnder } from "../workspace/declared.js";
import { type Member, ROOT_PATH } from "../workspace/member.js";
import { isOfOtherKind, otherKindsIn } from "../workspace/other-kinds.js";
import { folderOfSource, parsePathSpec, pathIn } from "../workspace/path-spec.js";
import { isRookeryPeer } from "../workspace/rookery-peer.js";
import { readSpec } from "../workspace/spec.js";
import type { Workspace } from "../workspace/workspace.js";
import {
  dependencyOf,
  directDependency,
  type Lock,
  type LockedNode,
  type LockInputs,
  nodeOfProject,
  projectPathOf,
  projectsOf,
  type Specs,
  versionOf,
} from "./lock.js";

/**
 * A sentence for each way in which the lock does not fit `inputs` and the files on disk. Empty if it is up to date.
 * A `frozen` lock may hold an optional path that is absent, which the layout then leaves out.
 */
export async function driftOf(
  lock: Lock,
  inputs: LockInputs,
  workspace: Workspace,
  externals: ExternalBundles,
  { frozen = false }: { readonly frozen?: boolean | undefined } = {},
): Promise<string[]> {
  const [locked, wanted] = [projectsOf(lock), projectsOf(inputs)];
  const differs = (then: unknown, now: unknown): boolean => JSON.stringify(then) !== JSON.stringify(now);
  const settings = Object.keys({ ...lock.settings, ...inputs.settings });
  const drift = [
    ...workspace.members.flatMap((member) => {
      const specs = locked.get(member.path);
      if (!specs) return `the member ${member.path} is not in the lock`;
      const lines = projectDrift(lock, member, specs, wanted.get(member.path) ?? {}, workspace);
      return member.path === ROOT_PATH ? lines : lines.map((line) => `in ${member.path}, ${line}`);
    }),
    ...[...locked.keys()].flatMap((path) => (wanted.has(path) ? [] : `${path} is no longer a member`)),
    ...(differs(lock.overrides, inputs.overrides) ? [overridesDrift(lock, inputs)] : []),
    ...(differs(lock.platforms, inputs.platforms) ? ["rookery.platforms has changed"] : []),
    ...settings.flatMap((key) =>
      differs(lock.settings?.[key], inputs.settings?.[key]) ? `the setting ${key} has changed` : [],
    ),
    ...danglingEdges(lock),
  ];
  // Files are checked last. A path or patch may rightly be gone, if the manifests no longer ask for it.
  if (drift.length > 0) return drift;
  return [...(await patchDrift(lock, workspace)), ...(await pathDrift(lock, workspace, externals, frozen))];
}

/** Whether a member has an optional path, URL or repository that was absent when the lock was made. */
export function lacksOptionalSource(lock: Lock, { members }: Workspace): boolean {
  return members.some(({ manifest, path }) =>
    manifest.dependencies.some((each) => isOptionalSource(each) && !directDependency(lock, path, each.slot)),
  );
}

/** Format 1 did not lock other kinds than `runtime` and `dev`. That is no drift, as an install does not need them. */
export function lacksOtherKinds(lock: Lock, { members }: Workspace): boolean {
  return members.some(({ manifest, path, linkedBy }) =>
    otherKindsIn(manifest, !linkedBy).some(({ slot, need, when }) => {
      const isExpected =
        lock.lockVersion === 1 || (need === "required" && !when && !isOverridden(slot, lock.overrides));
      return isExpected && !linkedBy && !directDependency(lock, path, slot);
    }),
  );
}

function isOptionalSource({ slot, spec, need }: Dependency): boolean {
  const type = need === "optional" ? readSpec(slot, spec)?.type : undefined;
  return type === "path" || type === "url" || type === "git";
}

function projectDrift(lock: Lock, member: Member, locked: Specs, wanted: Specs, workspace: Workspace): string[] {
  const own = nodeOfProject(lock, member.path);
  if (!own) return ["the member has no node"];
  const declared = dependenciesOfMember(member, workspace);
  const all = [...declared.filter((each) => !isOfOtherKind(each)), ...otherKindsIn(member.manifest, true, declared)];
  const entries = new Map(all.map((entry) => [entry.slot, entry]));

  const specDrift = (slot: string): string | undefined => {
    const [then, now] = [ownField(locked, slot), ownField(wanted, slot)];
    if (then === now) return undefined;
    if (then === undefined) return `${slot} ${now ?? ""} is not in the lock`;
    return now === undefined ? `${slot} is no longer in package.json` : `${slot} is ${now}, but was locked as ${then}`;
  };
  const nodeDrift = (slot: string): string | undefined => {
    const [entry, node] = [entries.get(slot), directDependency(lock, member.path, slot)];
    if (!entry) return `${slot} is locked, but not declared`;
    // An override may put anything in the slot, or nothing.
    if (entry.when || own.unmet?.includes(slot) || isOverridden(slot, lock.overrides)) return undefined;
    if (!node) return isRequired(entry, member) ? `${slot} has no locked version` : undefined;
    const version = currentVersionOf(node, lock, workspace);
    const isRemote = node.url !== undefined || node.git !== undefined;
    const fits = entry.ranges.every(
      (range) => !isRemote && (range.tag ?? range.includes(version, { anyPrerelease: true })),
    );
    return fits || node === own ? undefined : `${slot} is locked at ${version}, which is outside ${entry.spec}`;
  };

  const slots = Object.keys({ ...wanted, ...locked, ...own.dependencies }).sort();
  // A member's version is locked only where the range of a published bundle or an override depends on it.
  const version = versionOf(own) === "0.0.0" ? "0.0.0" : member.manifest.version;
  const isRenamed = member.path !== ROOT_PATH && own.id !== `${member.manifest.name}@${version}`;
  return [
    ...slots.flatMap((slot) => specDrift(slot) ?? nodeDrift(slot) ?? []),
    ...(isRenamed ? [`${member.manifest.id.toString()} was locked as ${own.id}`] : []),
  ];
}

function isRequired(entry: DeclaredDependency, { manifest }: Member): boolean {
  const isLent = manifest.rookery.tasks.size > 0 && isRookeryPeer(entry);
  return entry.need === "required" && !isOfOtherKind(entry) && !isLent;
}

function currentVersionOf(node: LockedNode, lock: Lock, workspace: Workspace): string {
  const path = projectPathOf(lock, node);
  return (path === undefined ? undefined : workspace.at(path)?.manifest.version) ?? versionOf(node);
}

function isOverridden(slot: string, overrides: LockInputs["overrides"] = []): boolean {
  return overrides.some((rules) =>
    Object.entries(rules).some(
      ([key, rule]) => slotOverriddenBy(key) === slot || (typeof rule !== "string" && isOverridden(slot, [rule])),
    ),
  );
}

function overridesDrift(lock: Lock, inputs: LockInputs): string {
  const rulesOf = ({ overrides = [] }: LockInputs, selector: string): string =>
    JSON.stringify(overrides.flatMap((rules) => ownField(rules, selector) ?? []));
  const selectors = new Set([lock, inputs].flatMap(({ overrides = [] }) => overrides.flatMap(Object.keys)));
  const changed = [...selectors].filter((selector) => rulesOf(lock, selector) !== rulesOf(inputs, selector));
  return changed.length > 0
    ? `the overrides of ${changed.join(", ")} have changed`
    : "the overrides are in another order";
}

async function patchDrift({ nodes }: Lock, { folder, reads }: Workspace): Promise<string[]> {
  const patches = Object.values(nodes).flatMap(({ patch }) => patch ?? []);
  if (patches.length === 0) return [];
  const { readPatch } = await import("../../fetch/patch.js");
  const changed = patches.filter(({ path, hash }) => readPatch(folder, path, reads).hash !== hash);
  return [...new Set(changed.map(({ path }) => `${path} has changed since it was locked`))];
}

/** Edges to missing nodes, as an edit by hand can leave, or a merge in which git saw no conflict. */
function danglingEdges({ nodes }: Lock): string[] {
  return Object.values(nodes).flatMap(({ id, dependencies }) =>
    Object.entries(dependencies).flatMap(([slot, target]) =>
      Object.hasOwn(nodes, target) ? [] : `${slot}, which ${id} needs, is missing from the lock`,
    ),
  );
}

/**
 * A `file:` or `link:` dependency may change while every manifest stays the same, so each is read again. Only paths
 * that are declared are read: by a member, by an override, or by another such path.
 */
async function pathDrift(
  lock: Lock,
  workspace: Workspace,
  externals: ExternalBundles,
  frozen: boolean,
): Promise<string[]> {
  const unread = new Set(
    Object.values(lock.nodes).filter((node) => node.path !== undefined && projectPathOf(lock, node) === undefined),
  );
  if (unread.size === 0) return [];
  const drift: string[] = [];
  const pathsIn = (specs: readonly string[], from: string): string[] =>
    specs.flatMap((spec) => parsePathSpec(spec) ?? []).map((spec) => pathIn(spec, workspace.folder, from));
  const overridden = new Set(pathsIn(overrideTargets(lock.overrides ?? []), ROOT_PATH));
  const declarers: { node: LockedNode | undefined; manifest: Manifest; from: string }[] = workspace.members.map(
    ({ manifest, path }) => ({ node: nodeOfProject(lock, path), manifest, from: path }),
  );

  const read = async (node: LockedNode, slot: string, mayBeAbsent = false): Promise<void> => {
    const { id, integrity, path = "" } = node;
    if (!unread.delete(node)) return;
    const locator = { type: node.storage === "link" ? "link" : "file", path } as const;
    const current = await externals.at(locator, slot).catch((error: unknown) => {
      if (codeOf(error) !== "BUNDLE_NOT_FOUND") throw error;
    });
    if (!current && mayBeAbsent) return;
    const isSame = current?.manifest.id.toString() === id && current.integrity === integrity;
    if (!isSame) drift.push(`${slot} has changed since it was locked`);
    else if (locator.type === "file")
      declarers.push({ node, manifest: current.manifest, from: folderOfSource(workspace.folder, path) });
  };

  for (const { dependencies } of overridden.size > 0 ? Object.values(lock.nodes) : []) {
    for (const [slot, key] of Object.entries(dependencies)) {
      const node = lock.nodes[key];
      if (node && overridden.has(node.path ?? "")) await read(node, slot);
    }
  }
  // `read` appends to `declarers`, so the loop also reaches the paths that a path declares.
  for (const { node, manifest, from } of declarers) {
    for (const dependency of dependenciesUnder(workspace.policy, manifest, from)) {
      const { slot, spec, need } = dependency;
      const target = dependencyOf(lock, node, slot);
      if (!target && !frozen && isOptionalSource(dependency)) drift.push(`${slot} ${spec} is not in the lock`);
      const [path] = pathsIn([spec], from);
      if (path === undefined || target?.path !== path) continue;
      // One path has several nodes where its dependents give it different peers.
      for (const each of unread)
        if (each.path === path && each.storage === target.storage)
          await read(each, slot, frozen && need === "optional");
    }
  }
  return drift.length > 0
    ? [...new Set(drift)]
    : [...unread].map(({ id }) => `${id} is locked to a path that is not declared`);
}
