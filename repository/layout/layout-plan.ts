// Decides where each node of a resolution goes:
//
//   express@5.1.0-HASH/node_modules/express     the bundle's files
//   express@5.1.0-HASH/node_modules/debug       a link, for each bundle that express sees
//   eslint@9.0.0-HASH/0/node_modules/eslint     the members of a cycle share one folder
//
// The hash covers a node's content and patch, what its install scripts built for, and the places of all that it
// links to. So equal nodes are one folder, and one module instance, whichever resolution they came from, and a folder
// never changes once it is there.
import { createHash } from "node:crypto";
import { join } from "node:path";
import { breadthFirst, stronglyConnected } from "../../resolver/model/graph.js";
import { seenBy } from "../../resolver/model/node.js";
import type { LayoutNode } from "./layout-node.js";

/** Raise this when the same nodes come to be laid out differently. */
const LAYOUT_VERSION = 1;
const HASH_LENGTH = 32;
const LONGEST_LABEL = 48;

/** What appears on disk at once: one node, or all of a cycle. */
export interface Unit {
  readonly name: string;
  readonly members: readonly LayoutNode[];
}

/** Its paths are relative to the layout's folder, except that a lent node stays where the host has it. */
export class LayoutPlan {
  /** Each after those that it links to. */
  readonly units: Unit[] = [];
  readonly #homes = new Map<LayoutNode, string>();
  readonly #seen = new Map<LayoutNode, [slot: string, node: LayoutNode][]>();

  constructor(
    roots: LayoutNode | readonly LayoutNode[],
    private readonly integrityOf: (node: LayoutNode) => string | undefined,
    /** For a node whose install scripts run: what they build for. */
    private readonly buildTargetOf: (node: LayoutNode) => string | undefined = () => undefined,
    private readonly editsOf: (node: LayoutNode) => string | undefined = () => undefined,
  ) {
    const names = new Set<string>();
    // A lent folder has its links made by its owner, but others may see its public dependencies through it.
    const linkedFrom = (node: LayoutNode): LayoutNode[] =>
      node.lentFrom === undefined ? [...dependenciesOf(node), ...this.#seenBy(node).map(([, seen]) => seen)] : [];
    for (const component of stronglyConnected([roots].flat(), linkedFrom)) {
      const [first] = component;
      if (first?.lentFrom !== undefined) {
        this.#homes.set(first, first.lentFrom);
        continue;
      }
      const members = this.#inCanonicalOrder(component);
      const name = this.#nameOf(members);
      members.forEach((node, index) => this.#homes.set(node, members.length > 1 ? join(name, String(index)) : name));
      if (!names.has(name)) this.units.push({ name, members });
      names.add(name);
    }
  }

  get nodes(): Iterable<LayoutNode> {
    return this.#homes.keys();
  }

  packageFolderOf(node: LayoutNode): string {
    return node.lentFrom ?? join(this.#homeOf(node), "node_modules", node.id.packageName);
  }

  linksOf(node: LayoutNode): { path: string; target: string }[] {
    return this.#seenBy(node).map(([slot, seen]) => {
      // The node itself has its own name, so another version of that goes inside it, where Node looks first.
      const holder = slot === node.id.packageName ? this.packageFolderOf(node) : this.#homeOf(node);
      return { path: join(holder, "node_modules", slot), target: this.packageFolderOf(seen) };
    });
  }

  #homeOf(node: LayoutNode): string {
    const home = this.#homes.get(node);
    if (home === undefined) throw new Error(`${node.key} is not part of this layout`);
    return home;
  }

  /** Sorted by slot. */
  #seenBy(node: LayoutNode): [slot: string, node: LayoutNode][] {
    let seen = this.#seen.get(node);
    if (!seen) {
      seen = [...seenBy(node)].filter(([slot, other]) => other !== node || slot !== node.id.packageName);
      this.#seen.set(
        node,
        seen.sort(([a], [b]) => (a < b ? -1 : 1)),
      );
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

  #nameOf(members: readonly LayoutNode[]): string {
    const places = new Map(members.map((node, index) => [node, index]));
    // Forward slashes keep the hash the same on every system.
    const placeOf = (node: LayoutNode): number | string => places.get(node) ?? this.#homeOf(node).replaceAll("\\", "/");
    const description = members.map((node) => [
      node.id.packageName,
      this.integrityOf(node),
      this.#seenBy(node).map(([slot, seen]) => [slot, placeOf(seen)]),
      this.buildTargetOf(node),
      ...(node.patch ? [node.patch.hash] : []),
      ...[this.editsOf(node) ?? []].flat(),
    ]);
    const hash = createHash("sha256")
      .update(JSON.stringify([LAYOUT_VERSION, description]))
      .digest("hex");
    // The label is for people who read stack traces.
    const label = String(members[0]?.id)
      .replace(/[^\w.@-]/g, "+")
      .slice(0, LONGEST_LABEL);
    return `${label}-${hash.slice(0, HASH_LENGTH)}`;
  }
}

export function dependenciesOf({ dependencies }: LayoutNode): LayoutNode[] {
  return Array.from(dependencies.values(), ({ node }) => node);
}
