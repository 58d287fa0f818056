// Decides where each node of a resolution goes:
//
//   express@5.1.0-HASH/node_modules/express     the bundle's files
//   express@5.1.0-HASH/node_modules/debug       a link, for each bundle that express sees
//   eslint@9.0.0-HASH/0/node_modules/eslint     the nodes of a cycle share one folder
//
// Each folder at the top is a "unit", like a folder of pnpm's virtual store. Its hash covers a node's content and
// patch, the platform that its install scripts built for, and the paths of all that it links to. So equal nodes are one
// folder, and one module instance, whichever resolution they came from, and a unit never changes once it is there.
import { createHash } from "node:crypto";
import { join } from "node:path";
import { breadthFirst, stronglyConnected } from "../../resolver/model/graph.js";
import { seenBy } from "../../resolver/model/node.js";
import { type LayoutNode, valueFor } from "./layout-node.js";

/** Raise this when the same nodes come to be laid out differently. */
const LAYOUT_VERSION = 1;
const HASH_LENGTH = 32;
const MAX_LABEL_LENGTH = 48;

/** A folder that appears on disk atomically. It holds one node, or all the nodes of a cycle. */
export interface LayoutUnit {
  readonly name: string;
  readonly nodes: readonly LayoutNode[];
}

/** Paths are relative to the layout's folder, except that a lent node stays where the host has it. */
export class LayoutPlan {
  /** Each unit comes after the units that it links to. */
  readonly units: LayoutUnit[] = [];
  /** The folder whose node_modules holds a node and its links. */
  readonly #bases = new Map<LayoutNode, string>();
  readonly #seen = new Map<LayoutNode, [slot: string, node: LayoutNode][]>();

  constructor(
    roots: LayoutNode | readonly LayoutNode[],
    private readonly integrityOf: (node: LayoutNode) => string | undefined,
    /** For a node whose install scripts run: the platform that they build for. */
    private readonly buildTargetOf: (node: LayoutNode) => string | undefined = () => undefined,
    /** For a node that a project's script edits: a hash of the edits. */
    private readonly editsOf: (node: LayoutNode) => string | undefined = () => undefined,
    /** Whether the files are copies, and no links into the store. */
    private readonly isCopied = false,
  ) {
    const names = new Set<string>();
    // A lent node needs no links, as its host has made them. But its dependents may see its public dependencies.
    const linkedFrom = (node: LayoutNode): LayoutNode[] =>
      node.lentFrom === undefined ? [...dependenciesOf(node), ...this.#seenBy(node).map(([, seen]) => seen)] : [];
    for (const component of stronglyConnected([roots].flat(), linkedFrom)) {
      const [first] = component;
      if (first?.lentFrom !== undefined) {
        this.#bases.set(first, first.lentFrom);
        continue;
      }
      const nodes = this.#inCanonicalOrder(component);
      const name = this.#nameOf(nodes);
      nodes.forEach((node, index) => this.#bases.set(node, nodes.length > 1 ? join(name, String(index)) : name));
      if (!names.has(name)) this.units.push({ name, nodes });
      names.add(name);
    }
  }

  get nodes(): Iterable<LayoutNode> {
    return this.#bases.keys();
  }

  packageFolderOf(node: LayoutNode): string {
    return node.lentFrom ?? join(this.#baseOf(node), "node_modules", node.id.packageName);
  }

  linksOf(node: LayoutNode): { path: string; target: string }[] {
    return this.#seenBy(node).map(([slot, seen]) => {
      // The node occupies its own name, so a link to another version goes inside the node, where Node looks first.
      const base = slot === node.id.packageName ? this.packageFolderOf(node) : this.#baseOf(node);
      return { path: join(base, "node_modules", slot), target: this.packageFolderOf(seen) };
    });
  }

  #baseOf(node: LayoutNode): string {
    return valueFor(this.#bases, node);
  }

  /** Sorted by slot. */
  #seenBy(node: LayoutNode): [slot: string, node: LayoutNode][] {
    let seen = this.#seen.get(node);
    if (!seen) {
      seen = [...seenBy(node)].filter(([slot, other]) => other !== node || slot !== node.id.packageName);
      seen.sort(([a], [b]) => (a < b ? -1 : 1));
      this.#seen.set(node, seen);
    }
    return seen;
  }

  /** An order that does not depend on where the cycle was entered. */
  #inCanonicalOrder(component: LayoutNode[]): LayoutNode[] {
    if (component.length === 1) return component;
    const inside = new Set(component);
    const label = (node: LayoutNode): string => `${node.id.toString()} ${node.key}`;
    const first = component.reduce((least, node) => (label(node) < label(least) ? node : least));
    const next = (node: LayoutNode): LayoutNode[] =>
      this.#seenBy(node).flatMap(([, seen]) => (inside.has(seen) ? [seen] : []));
    return [...breadthFirst([first], next)];
  }

  #nameOf(nodes: readonly LayoutNode[]): string {
    const places = new Map(nodes.map((node, index) => [node, index]));
    // Forward slashes keep the hash the same on every system.
    const placeOf = (node: LayoutNode): number | string => places.get(node) ?? this.#baseOf(node).replaceAll("\\", "/");
    // Existing layouts are found by this hash, so a field that few nodes have is left out where it does not apply.
    const description = nodes.map((node) => [
      node.id.packageName,
      this.integrityOf(node),
      this.#seenBy(node).map(([slot, seen]) => [slot, placeOf(seen)]),
      this.buildTargetOf(node),
      ...(node.patch ? [node.patch.hash] : []),
      ...[this.editsOf(node) ?? []].flat(),
      ...(this.isCopied ? ["copied"] : []),
    ]);
    const hash = createHash("sha256")
      .update(JSON.stringify([LAYOUT_VERSION, description]))
      .digest("hex");
    // The label is for people who read stack traces.
    const label = String(nodes[0]?.id)
      .replace(/[^\w.@-]/g, "+")
      .slice(0, MAX_LABEL_LENGTH);
    return `${label}-${hash.slice(0, HASH_LENGTH)}`;
  }
}

export function dependenciesOf({ dependencies }: LayoutNode): LayoutNode[] {
  return Array.from(dependencies.values(), ({ node }) => node);
}
