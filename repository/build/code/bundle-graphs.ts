// Where the bundles of a build come from: the workspace's lock, or else a resolution of their own.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { type BundleSpec, parseSpec } from "../../../bundle/spec.js";
import { withFileLock } from "../../../concurrency/file-lock.js";
import { breadthFirst } from "../../../resolver/model/graph.js";
import { seenBy } from "../../../resolver/model/node.js";
import { ContentProvider, type ContentsOptions } from "../../content-provider.js";
import { refuseReplaced } from "../../fetch/storage.js";
import type { LayoutNode } from "../../layout/layout-node.js";
import { dependenciesOf } from "../../layout/layout-plan.js";
import type { ProjectContext } from "../../project/context.js";
import { readLockSides, writeLock } from "../../project/lock/file.js";
import { graphOf, nodeOfMember } from "../../project/lock/graph.js";
import { currentMember, type OpenWorkspace, openWorkspace } from "../../project/open.js";
import { type LockedWorkspace, lockWorkspace } from "../../project/resolve/lock-workspace.js";
import { TaskBundle } from "./task-bundle.js";
import type { FinderOptions } from "./task-finder.js";

export class BundleGraphs {
  readonly #bundles = new Map<string, TaskBundle>();
  readonly #resolved = new Map<string, Promise<LayoutNode>>();
  readonly #contentsOptions: ContentsOptions;
  #open: Promise<OpenWorkspace | undefined> | undefined;
  #direct: Promise<[slot: string, node: LayoutNode][]> | undefined;

  constructor(
    private readonly project: ProjectContext,
    private readonly options: FinderOptions,
  ) {
    this.#contentsOptions = { signal: options.signal };
  }

  /** The first that fits: the asking bundle, its dependency, the project's dependency, the best version. */
  async find(text: string, asker?: TaskBundle): Promise<TaskBundle> {
    const spec = parseSpec(text, this.project.limits.rangeDepth);
    const seen = asker && nodeNamed(spec.name, [...seenBy(asker.node)]);
    if (asker && seen && fits(seen.node, spec)) return this.#bundleOf(seen.node, [...asker.route, seen.slot]);
    const locked = await this.#locked(spec.name);
    if (locked && fits(locked.node, spec)) return this.#bundleOf(locked.node, [locked.slot]);

    const name = (seen ?? locked)?.node.id.packageName ?? spec.name;
    const node = await this.#resolve(`${name}@${spec.range.text}`);
    return this.#bundleOf(node, [node.id.toString()]);
  }

  /** One for each version, however it is reached. The project's own has a key that lasts through updates. */
  async #bundleOf(found: LayoutNode, route: readonly string[]): Promise<TaskBundle> {
    const { project, options } = this;
    const { packageName } = found.id;
    const locked = await this.#locked(packageName);
    const isLocked = locked?.node.id.toString() === found.id.toString();
    const identity = isLocked
      ? { node: locked.node, key: packageName, route: [locked.slot] }
      : { node: found, key: found.id.toString(), route };
    await refuseReplaced(isLocked ? breadthFirst([locked.node], dependenciesOf) : [], project.lookup);
    const contents = (await this.#openWorkspace())?.contents ?? new ContentProvider(project, this.#contentsOptions);
    const bundle = this.#bundles.get(identity.key) ?? new TaskBundle(identity, project.folder, contents, options);
    this.#bundles.set(identity.key, bundle);
    return bundle;
  }

  /** A member sees the root's dependencies too. */
  async #locked(name: string): Promise<Named | undefined> {
    const open = await this.#openWorkspace();
    const declared = open
      ? [currentMember(open), open.workspace.root].flatMap(({ manifest }) => manifest.dependencies)
      : [];
    if (!open || !declared.some((each) => each.slot === name || each.name === name)) return undefined;
    return nodeNamed(name, await (this.#direct ??= this.#directDependencies(open)));
  }

  #openWorkspace(): Promise<OpenWorkspace | undefined> {
    const hasManifest = existsSync(join(this.project.folder, "package.json"));
    return (this.#open ??= hasManifest
      ? openWorkspace(this.project, this.#contentsOptions)
      : Promise.resolve(undefined));
  }

  /** Brings the lock in line with the manifests as an install would, and leaves node_modules alone. */
  async #directDependencies(open: OpenWorkspace): Promise<[slot: string, node: LayoutNode][]> {
    const { signal } = this.options;
    const { folder } = open.workspace;
    const directIn = ({ lock, workspace }: LockedWorkspace): [string, LayoutNode][] => {
      const member = currentMember({ ...open, workspace });
      const graph = graphOf(lock, workspace, { members: [member] });
      const edges = [nodeOfMember(graph, member), graph.root].flatMap((node) => [...(node?.dependencies ?? [])]);
      return edges.map(([slot, { node }]) => [slot, node]);
    };
    const locked = await lockWorkspace(open, {}, { signal });
    if (!locked.needsWriting) return directIn(locked);

    const write = async (): Promise<[string, LayoutNode][]> => {
      // An install may have had its turn meanwhile.
      const isCurrent = isDeepStrictEqual(readLockSides(folder)[0], locked.previous);
      const current = isCurrent
        ? locked
        : await lockWorkspace(await openWorkspace(this.project, this.#contentsOptions), {}, { signal });
      const direct = directIn(current);
      writeLock(folder, current.lock);
      for (const line of current.warnings) this.options.onWarning?.(line);
      return direct;
    };
    return withFileLock(folder, write, signal);
  }

  #resolve(spec: string): Promise<LayoutNode> {
    const { signal } = this.options;
    const node = this.#resolved.get(spec) ?? this.project.resolve(spec, { signal }).then(({ root }) => root);
    this.#resolved.set(spec, node);
    return node;
  }
}

interface Named {
  readonly slot: string;
  readonly node: LayoutNode;
}

/** By the name that code imports, or else by the bundle's own under an alias. */
function nodeNamed(name: string, nodes: readonly [slot: string, node: LayoutNode][]): Named | undefined {
  const found = nodes.find(([slot]) => slot === name) ?? nodes.find(([, { id }]) => id.packageName === name);
  return found && { slot: found[0], node: found[1] };
}

function fits({ id }: LayoutNode, { range }: BundleSpec): boolean {
  return range.includes(id.version ?? "", { anyPrerelease: range.text === "*" });
}
