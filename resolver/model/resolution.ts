import { isPeer } from "../../bundle/dependency.js";
import type { HeldBack, Reason } from "./fact.js";
import type { ResolvedNode } from "./node.js";
import { pathsTo } from "./paths.js";

/** The one shape of `toJSON()`, `rookery resolve --json` and the lock file. Fields may be added to it. */
export interface ResolutionJson {
  readonly root: string;
  readonly nodes: Readonly<Record<string, NodeJson>>;
  readonly heldBack?: readonly Omit<HeldBack, "facts">[];
  readonly omitted?: readonly Omit<Omitted, "facts">[];
}

export interface NodeJson {
  readonly id: string;
  readonly storage?: string;
  readonly integrity?: string;
  /** The key of the node that each name leads to. */
  readonly dependencies: Readonly<Record<string, string>>;
  readonly unmet?: readonly string[];
  /** The dist-tags by which it was asked for. Given back as `locked`, they lead to it again. */
  readonly tags?: readonly string[];
}

/** An optional dependency that is left out. */
export interface Omitted extends Reason {
  /** The identifier of the bundle that declares it. */
  readonly dependent: string;
  readonly name: string;
  readonly range: string;
  /** Whether it is simply meant for another platform. */
  readonly forOtherPlatform: boolean;
}

/** How a node came to be in the graph. */
export interface Why<Context = unknown> {
  readonly node: ResolvedNode<Context>;
  /** From the root to the node. Their number can be exponential, so there may be `morePaths`. */
  readonly paths: readonly (readonly ResolvedNode<Context>[])[];
  readonly morePaths: boolean;
  /** One for each place that chose it while a newer version exists. Empty if it is the newest. */
  readonly notNewer: readonly Reason[];
}

/** @internal */
export interface ResolutionParts<Context> {
  readonly root: ResolvedNode<Context>;
  readonly nodes: readonly ResolvedNode<Context>[];
  readonly heldBack: readonly HeldBack[];
  readonly omitted: readonly Omitted[];
  /** The dist-tag of a single spec. */
  readonly rootTag: string | undefined;
  readonly whyNotNewer: (node: ResolvedNode<Context>) => Reason[];
}

/** A graph in which every required dependency is met, and no node sees two nodes of one name. */
export class Resolution<Context = unknown> {
  readonly root: ResolvedNode<Context>;
  /** By key, nearest to the root first. */
  readonly nodes: ReadonlyMap<string, ResolvedNode<Context>>;
  /** The root's dependencies that did not get the best version in their range. */
  readonly heldBack: readonly HeldBack[];
  readonly omitted: readonly Omitted[];
  readonly #rootTag: string | undefined;
  readonly #whyNotNewer: (key: string) => Reason[];

  /** @internal */
  constructor({ root, nodes, heldBack, omitted, rootTag, whyNotNewer }: ResolutionParts<Context>) {
    this.root = root;
    this.nodes = new Map(nodes.map((node) => [node.key, node]));
    this.heldBack = heldBack;
    this.omitted = omitted;
    this.#rootTag = rootTag;
    this.#whyNotNewer = (key) => whyNotNewer(this.nodes.get(key) ?? root);
  }

  /** For each node of this name or identifier: the paths to it, and why it is not newer. */
  why(name: string): Why<Context>[] {
    const nodes = [...this.nodes.values()];
    const aliased = new Set(nodes.map(({ dependencies }) => dependencies.get(name)?.node));
    return nodes
      .filter((node) => node.id.packageName === name || node.id.toString() === name || aliased.has(node))
      .map((node) => ({ node, ...pathsTo(node, this.root, nodes), notNewer: this.#whyNotNewer(node.key) }));
  }

  toJSON(): ResolutionJson {
    const nodes = [...this.nodes.values()].sort((a, b) => (a.key < b.key ? -1 : 1));
    const heldBack = this.heldBack.map(({ name, version, best, reason }) => ({ name, version, best, reason }));
    const omitted = this.omitted.map(({ dependent, name, range, forOtherPlatform, reason }) => ({
      dependent,
      name,
      range,
      forOtherPlatform,
      reason,
    }));
    const tags = this.#tagsByNode();
    return {
      root: this.root.key,
      nodes: Object.fromEntries(nodes.map((node) => [node.key, nodeToJson(node, tags.get(node))])),
      ...(heldBack.length > 0 && { heldBack }),
      ...(omitted.length > 0 && { omitted }),
    };
  }

  #tagsByNode(): Map<ResolvedNode, Set<string>> {
    const tags = new Map<ResolvedNode, Set<string>>();
    const note = (node: ResolvedNode, tag: string | undefined): void => {
      if (tag !== undefined) tags.set(node, (tags.get(node) ?? new Set<string>()).add(tag));
    };
    note(this.root, this.#rootTag);
    for (const { dependencies } of this.nodes.values()) {
      for (const { node, dependency } of dependencies.values()) {
        if (!isPeer(dependency)) note(node, dependency.ranges[0]?.tag);
      }
    }
    return tags;
  }
}

function nodeToJson(
  { id, storage, integrity, dependencies, unmet }: ResolvedNode,
  tags?: ReadonlySet<string>,
): NodeJson {
  return {
    id: id.toString(),
    ...(storage !== undefined && { storage }),
    ...(integrity !== undefined && { integrity }),
    dependencies: Object.fromEntries([...dependencies].map(([slot, { node }]) => [slot, node.key])),
    ...(unmet.length > 0 && { unmet }),
    ...(tags && { tags: [...tags].sort() }),
  };
}
