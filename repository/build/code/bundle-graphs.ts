// Finds the bundles that a build names: in the workspace's lock, or else by resolving each one separately.
import { existsSync } from "node:fs";
import { join } from "node:path";
import type { DeclaredDependency } from "../../../bundle/dependency.js";
import { RookeryError } from "../../../bundle/errors.js";
import type { Manifest } from "../../../bundle/manifest.js";
import { type BundleSpec, parseSpec } from "../../../bundle/spec.js";
import type { HeldLock } from "../../../concurrency/file-lock.js";
import { TrackedReads } from "../../../configuration/reads.js";
import { breadthFirst } from "../../../resolver/model/graph.js";
import { seenBy } from "../../../resolver/model/node.js";
import { ContentProvider, type ContentProviderOptions } from "../../content-provider.js";
import { refuseReplaced } from "../../fetch/storage.js";
import type { LayoutNode } from "../../layout/layout-node.js";
import { dependenciesOf } from "../../layout/layout-plan.js";
import type { ProjectContext } from "../../project/context.js";
import { changesBetween } from "../../project/lock/changes.js";
import { changeOfLock } from "../../project/lock/file.js";
import { formatChanges } from "../../project/lock/format-changes.js";
import { graphOf, nodeOfMember } from "../../project/lock/graph.js";
import { LOCK_FILE } from "../../project/lock/lock.js";
import { currentMember, type OpenWorkspace, openWorkspace } from "../../project/open.js";
import type { OverlaidBundle } from "../../project/options.js";
import { storageWarningsOf } from "../../project/resolve/earlier-storages.js";
import { type LockedWorkspace, lockWorkspace, overlaidLockOf } from "../../project/resolve/lock-workspace.js";
import { changeProjectFiles, saveProjectFiles } from "../../project/save-file.js";
import { isInstalledFromLock, OVERLAY_IS_NOT_INSTALLED } from "../../project/up-to-date.js";
import { otherKindsIn, slotsForBuild, withOtherKinds } from "../../project/workspace/other-kinds.js";
import { withRookeryLent } from "../../project/workspace/rookery-peer.js";
import { OutcomeCache } from "../outcome-cache.js";
import { TaskBundle, type TaskBundleOptions } from "./task-bundle.js";

export class BundleGraphs {
  readonly #bundles = new Map<string, TaskBundle>();
  readonly #resolved = new OutcomeCache<LayoutNode>();
  readonly #contentsOptions: ContentProviderOptions;
  #open: Promise<OpenWorkspace | undefined> | undefined;
  #lock: Promise<BuildLock> | undefined;

  constructor(
    private readonly project: ProjectContext,
    private readonly options: TaskBundleOptions,
  ) {
    this.#contentsOptions = { signal: options.signal, onWarning: options.onWarning };
  }

  /**
   * Takes the first that fits the spec: the calling bundle itself, its dependency, the project's dependency, or the
   * best version in the storages.
   */
  async find(text: string, caller?: TaskBundle): Promise<TaskBundle> {
    const spec = parseSpec(text, this.project.limits.rangeDepth);
    const seen = caller && nodeNamed(spec.name, [...seenBy(caller.node)]);
    if (caller && seen && fits(seen.node, spec)) return this.#bundleOf(seen.node, [...caller.route, seen.slot]);
    const asked = (caller && !seen && (await this.#askedBy(caller, spec))) || spec;
    const locked = await this.#locked(asked.name);
    if (locked && fits(locked.node, asked)) return this.#bundleOf(locked.node, [locked.slot]);

    const name = (seen ?? locked)?.node.id.packageName ?? asked.name;
    const node = await this.#resolve(`${name}@${asked.range.text}`);
    return this.#bundleOf(node, [node.id.toString()]);
  }

  /** See `TaskFinder.checkLock`. */
  async checkLock({ importsInstalled }: { importsInstalled: boolean }): Promise<readonly OverlaidBundle[] | undefined> {
    const { frozen, overlay, onWarning } = this.options;
    if (!frozen && !overlay) {
      await this.#warnOfStorages();
      return undefined;
    }
    const open = await this.#openWorkspace();
    if (!open) {
      if (overlay) onWarning?.(`nothing was overlaid: ${this.project.folder} has no package.json`);
      return overlay ? [] : undefined;
    }
    const { locked } = await (this.#lock ??= this.#lockWorkspace(open));
    const isMissed = importsInstalled && !isInstalledFromLock(open.workspace.folder, overlaidLockOf(locked));
    if (isMissed && locked.overlaid?.length) onWarning?.(OVERLAY_IS_NOT_INSTALLED);
    return locked.overlaid;
  }

  /** A project that cannot be read fails only a build that needs its lock. */
  async #warnOfStorages(): Promise<void> {
    const open = await this.#openWorkspace().catch((error: unknown) => {
      if (!(error instanceof RookeryError)) throw error;
    });
    const lock = open?.saved.sides[0];
    if (open && lock) for (const line of await storageWarningsOf(lock, open)) this.options.onWarning?.(line);
  }

  /** A lock of format 1 lacks a bundle's dependencies of kind `build`. Their ranges hold anyway. */
  async #askedBy(caller: TaskBundle, { name, range }: BundleSpec): Promise<BundleSpec | undefined> {
    const manifest = range.text === "*" ? await caller.manifest() : undefined;
    const entry = manifest && otherKindsIn(manifest, false).find(({ slot }) => slotsForBuild(name).includes(slot));
    return entry && specOf(entry);
  }

  /** One object per version, however it is reached. The locked version is keyed by name alone, to survive updates. */
  async #bundleOf(found: LayoutNode, foundBy: readonly string[]): Promise<TaskBundle> {
    const { project, options } = this;
    const { packageName } = found.id;
    const locked = await this.#locked(packageName);
    const isLocked = locked?.node.id.toString() === found.id.toString();
    const { node, key, route } = isLocked
      ? { node: locked.node, key: packageName, route: [locked.slot] }
      : { node: found, key: found.id.toString(), route: foundBy };
    await refuseReplaced(isLocked ? breadthFirst([locked.node], dependenciesOf) : [], project.lookup);
    const contents = (await this.#openWorkspace())?.contents ?? new ContentProvider(project, this.#contentsOptions);
    const bundle = this.#bundles.get(key) ?? new TaskBundle(node, key, route, project.folder, contents, options);
    this.#bundles.set(key, bundle);
    return bundle;
  }

  /** The direct dependency of this name, of the current member or of the workspace's root. */
  async #locked(name: string): Promise<NodeInSlot | undefined> {
    const open = await this.#openWorkspace();
    const declared = open
      ? [currentMember(open), open.workspace.root].flatMap(({ manifest }) => manifest.dependencies)
      : [];
    if (!open || !declared.some((each) => each.slot === name || each.name === name)) return undefined;
    return nodeNamed(name, (await (this.#lock ??= this.#lockWorkspace(open))).direct);
  }

  #openWorkspace(): Promise<OpenWorkspace | undefined> {
    const hasManifest = existsSync(join(this.project.folder, "package.json"));
    return (this.#open ??= hasManifest
      ? openWorkspace(this.project, this.#contentsOptions)
      : Promise.resolve(undefined));
  }

  /** Brings the lock in line with the manifests as an install would, and leaves node_modules alone. */
  async #lockWorkspace(open: OpenWorkspace): Promise<BuildLock> {
    const { signal, frozen, overlay } = this.options;
    const { folder } = open.workspace;
    const directIn = ({ lock, workspace }: LockedWorkspace): [string, LayoutNode][] => {
      const member = currentMember({ ...open, workspace });
      const graph = graphOf(lock, workspace, { members: [member], otherKinds: true });
      const edges = [nodeOfMember(graph, member), graph.root].flatMap((node) => [...(node?.dependencies ?? [])]);
      return edges.map(([slot, { node }]) => [slot, node]);
    };
    const locked = await lockWorkspace(open, { frozen, overlay }, { signal });
    for (const line of [...(overlay ? locked.warnings : []), ...locked.storageWarnings]) this.options.onWarning?.(line);
    if (!locked.needsWriting) return { locked, direct: directIn(locked) };
    if (this.options.isDryRun) {
      this.options.onWarning?.(describeWrite(locked, `A build would ${locked.previous ? "update" : "write"}`));
      return { locked, direct: directIn(locked) };
    }

    const write = async (held: HeldLock): Promise<BuildLock> => {
      // An install may have rewritten the lock while this waited for the file lock.
      const isCurrent = TrackedReads.areUnchanged(open.basis);
      const reopened = isCurrent ? open : await openWorkspace(this.project, this.#contentsOptions);
      const current = isCurrent ? locked : await lockWorkspace(reopened, {}, { signal });
      const direct = directIn(current);
      const writes = changeOfLock(folder, current.lock);
      saveProjectFiles(writes, reopened.basis, held);
      if (writes.length > 0)
        this.options.onWarning?.(describeWrite(current, `The build ${current.previous ? "updated" : "wrote"}`));
      for (const line of current.warnings) this.options.onWarning?.(line);
      return { locked: current, direct };
    };
    return changeProjectFiles(folder, write, { signal, onWait: this.options.onWarning });
  }

  #resolve(spec: string): Promise<LayoutNode> {
    const { signal, frozen } = this.options;
    if (frozen) {
      throw new RookeryError("LOCK_OUTDATED", `The build needs ${spec}, which is not in ${LOCK_FILE}`, {
        hint: 'Run `rookery install` once package.json declares it, such as under rookery.dependencies with "kinds": ["build"].',
      });
    }
    const options = {
      signal,
      dependenciesOf: (manifest: Manifest) => withOtherKinds(manifest, false, withRookeryLent(manifest.dependencies)),
    };
    return this.#resolved.get(spec, async () => (await this.project.resolve(spec, options)).root);
  }
}

interface BuildLock {
  readonly locked: LockedWorkspace;
  /** The dependencies of the current member, and then those of the root. */
  readonly direct: readonly [slot: string, node: LayoutNode][];
}

interface NodeInSlot {
  readonly slot: string;
  readonly node: LayoutNode;
}

/** Looks for a slot of this name, and then for a bundle of this name under an alias. */
function nodeNamed(name: string, nodes: readonly [slot: string, node: LayoutNode][]): NodeInSlot | undefined {
  const [inSlot] = slotsForBuild(name).flatMap((wanted) => nodes.filter(([slot]) => slot === wanted));
  const found = inSlot ?? nodes.find(([, { id }]) => id.packageName === name);
  return found && { slot: found[0], node: found[1] };
}

function specOf({ name, ranges: [range] }: DeclaredDependency): BundleSpec | undefined {
  return range && parseSpec(`${name}@${range.text}`);
}

function describeWrite({ previous, lock }: LockedWorkspace, deed: string): string {
  const changes = formatChanges(changesBetween(previous, lock)).join(", ") || "no version has changed";
  return `${deed} ${LOCK_FILE}: ${changes}`;
}

function fits({ id }: LayoutNode, { range }: BundleSpec): boolean {
  return range.includes(id.version ?? "", { anyPrerelease: range.text === "*" });
}
