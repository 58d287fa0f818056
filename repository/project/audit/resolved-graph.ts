import type { Dependency } from "../../../bundle/dependency.js";
import { groupedBy } from "../../../resolver/model/graph.js";
import type { ResolvedNode } from "../../../resolver/model/node.js";
import type { Requirement } from "../../../resolver/model/requirement.js";
import type { Resolution } from "../../../resolver/model/resolution.js";
import type { BundleLookup } from "../../../storage/lookup.js";
import { addressOfResolved } from "../lock/record.js";
import type { Member } from "../workspace/member.js";
import type { Workspace } from "../workspace/workspace.js";
import type { StoredVersion } from "./known-advisories.js";

export type LookupNode = ResolvedNode<BundleLookup>;

export interface GraphEdge {
  readonly from: LookupNode;
  readonly slot: string;
  readonly dependency: Requirement;
  readonly to: LookupNode;
}

/** A resolution, indexed to be compared with another. Unlike a lock, it knows the range of each edge. */
export class ResolvedGraph {
  /** Nearest to the root first. */
  readonly nodes: readonly LookupNode[];
  /** One node for each version that comes from a storage. */
  readonly stored: readonly LookupNode[];
  readonly edges: readonly GraphEdge[];
  readonly #byAddress: ReadonlyMap<string, readonly LookupNode[]>;
  readonly #byName: ReadonlyMap<string, readonly LookupNode[]>;
  readonly #entering: ReadonlyMap<string, readonly GraphEdge[]>;

  constructor(
    { nodes }: Resolution<BundleLookup>,
    private readonly workspace: Workspace,
  ) {
    this.nodes = [...nodes.values()];
    this.edges = this.nodes.flatMap((from) =>
      [...from.dependencies].map(([slot, { dependency, node }]) => ({ from, slot, dependency, to: node })),
    );
    this.#byAddress = groupedBy(this.nodes, addressOfResolved);
    this.#byName = groupedBy(this.nodes.filter(isStoredNode), ({ manifest }) => manifest.name);
    this.#entering = groupedBy(this.edges, ({ to }) => addressOfResolved(to));
    this.stored = [...this.#byAddress.values()].flatMap(([node]) => (node && isStoredNode(node) ? node : []));
  }

  has(address: string): boolean {
    return this.#byAddress.has(address);
  }

  versionsOf(name: string): string[] {
    return [...new Set(this.#byName.get(name)?.map(({ manifest }) => manifest.version))];
  }

  edgesTo(address: string): readonly GraphEdge[] {
    return this.#entering.get(address) ?? [];
  }

  /** Where an edge of another graph leads in this one. */
  targetsLike({ from, slot }: GraphEdge): LookupNode[] {
    return this.#nodesLike(from).flatMap(({ dependencies }) => dependencies.get(slot)?.node ?? []);
  }

  memberAt(node: LookupNode): Member | undefined {
    const [, path] = /^link:(.*)$/s.exec(addressOfResolved(node)) ?? [];
    return path === undefined ? undefined : this.workspace.at(path);
  }

  labelOf(node: LookupNode): string {
    const member = this.memberAt(node);
    return member ? this.workspace.labelOf(member) : node.id.toString();
  }

  /** The same version, or else the other versions of its name. */
  #nodesLike(node: LookupNode): readonly LookupNode[] {
    return this.#byAddress.get(addressOfResolved(node)) ?? this.#byName.get(node.manifest.name) ?? [];
  }
}

/** A dist-tag allows no version that can be named. */
export function allows({ ranges }: Dependency, version: string): boolean {
  return ranges.length > 0 && ranges.every((range) => range.includes(version));
}

export function isStoredNode({ locator }: LookupNode): boolean {
  return locator?.type === "storage";
}

export function storedVersionOf({ storage = "", manifest: { name, version } }: LookupNode): StoredVersion {
  return { storage, name, version };
}
