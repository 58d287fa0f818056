// Where the bundles of a build come from: the project's lock, or else a resolution of their own.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import type { Manifest } from "../../../bundle/manifest.js";
import { type BundleSpec, parseSpec } from "../../../bundle/spec.js";
import { breadthFirst } from "../../../resolver/graph.js";
import { seenBy } from "../../../resolver/node.js";
import type { LayoutNode } from "../../layout/layout-node.js";
import { dependenciesOf } from "../../layout/layout-plan.js";
import { refuseReplaced } from "../../project/content.js";
import type { ProjectContext } from "../../project/context.js";
import { withProjectTurn } from "../../project/turn.js";
import { readLockSides } from "../../project/lock/file.js";
import { graphOf, type LockedProject, lockProject, writeLock } from "../../project/lock/index.js";
import { readProjectManifest } from "../../project/manifest.js";
import { refuseUnsupported, suppliesOf } from "../../project/supplies.js";
import { TaskBundle } from "./task-bundle.js";
import type { FinderOptions } from "./task-finder.js";

export class BundleGraphs {
  readonly #bundles = new Map<string, TaskBundle>();
  readonly #resolved = new Map<string, Promise<LayoutNode>>();
  #manifest: Promise<Manifest | undefined> | undefined;
  #root: Promise<LayoutNode> | undefined;

  constructor(
    private readonly project: ProjectContext,
    private readonly options: FinderOptions,
  ) {}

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
    const { packageName } = found.id;
    const locked = await this.#locked(packageName);
    const isLocked = locked?.node.id.toString() === found.id.toString();
    const identity = isLocked
      ? { node: locked.node, key: packageName, route: [locked.slot] }
      : { node: found, key: found.id.toString(), route };
    await refuseReplaced(isLocked ? breadthFirst([locked.node], dependenciesOf) : [], this.project.lookup);
    const allowScripts = (await this.#readManifest())?.rookery.allowScripts ?? [];
    const bundle =
      this.#bundles.get(identity.key) ?? new TaskBundle(identity, this.project, { ...this.options, allowScripts });
    this.#bundles.set(identity.key, bundle);
    return bundle;
  }

  async #locked(name: string): Promise<Named | undefined> {
    const manifest = await this.#readManifest();
    if (!manifest?.dependencies.some((each) => each.slot === name || each.name === name)) return undefined;
    const root = await (this.#root ??= this.#lockedRoot(manifest));
    return nodeNamed(
      name,
      Array.from(root.dependencies, ([slot, { node }]) => [slot, node]),
    );
  }

  #readManifest(): Promise<Manifest | undefined> {
    const { folder, limits } = this.project;
    const hasManifest = existsSync(join(folder, "package.json"));
    return (this.#manifest ??= hasManifest ? readProjectManifest(folder, limits) : Promise.resolve(undefined));
  }

  /** Brings the lock in line with the manifest as an install would, and leaves node_modules alone. */
  async #lockedRoot(manifest: Manifest): Promise<LayoutNode> {
    const { folder, configuration, resolve } = this.project;
    const { signal } = this.options;
    refuseUnsupported(manifest);
    const supplied = await suppliesOf(manifest, this.project);
    const options = { signal, overrides: configuration.overrides };
    const lockNow = (): Promise<LockedProject> => lockProject({ folder, manifest, supplied, resolve, options });
    const { lock, previous, needsWriting } = await lockNow();
    if (!needsWriting) return graphOf(lock, { folder, manifest });

    const write = async (): Promise<LayoutNode> => {
      // An install may have had its turn meanwhile.
      const current = isDeepStrictEqual(readLockSides(folder)[0], previous) ? lock : (await lockNow()).lock;
      const root = graphOf(current, { folder, manifest });
      writeLock(folder, current);
      return root;
    };
    return withProjectTurn(folder, write, signal);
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
