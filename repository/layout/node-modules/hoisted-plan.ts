// Decides where each package goes in the hoisted layout. It reads no file.
//
// A "place" is the folder of a project or of one copy of a package. Places are settled from the top down. For each name
// that a place must see, it uses what Node would find if that is the right node, and else gets a copy as high up as
// possible. The name is then fixed in every folder that Node's search passes, so that no later copy can shadow it.
//
// A package and its dependent must find the same folder for a peer, and not just the same node. So a copy goes no
// higher than its peers, and an existing copy is reused only if it finds the same peers as the dependent.
import { dirname, join, resolve } from "node:path";
import { breadthFirst, stronglyConnected } from "../../../resolver/model/graph.js";
import { seenBy } from "../../../resolver/model/node.js";
import type { LayoutNode } from "../layout-node.js";
import { dependenciesOf } from "../layout-plan.js";
import type { ProjectGraph } from "./project-graph.js";

const MAX_ATTEMPTS = 3;
/** A cycle that needs more copies of each package than this, inside one of them, counts as endless. */
const MAX_COPIES_IN_A_CYCLE = 8;

type NodesBySlot = ReadonlyMap<string, LayoutNode>;
type HoistedInput = Pick<ProjectGraph, "root" | "members" | "atRoot" | "layoutFolder">;

/** The folder of a project or a package, or a link to one. */
export interface HoistedFolder {
  readonly node: LayoutNode;
  readonly folder: string;
  /** The next place in whose node_modules Node looks. */
  readonly parent: HoistedFolder | undefined;
  readonly linkTo: HoistedFolder | undefined;
  /** The contents of this place's node_modules, by slot. */
  readonly children: Map<string, HoistedFolder>;
  /** What Node finds from here, for each name that something relies on. */
  readonly found: Map<string, HoistedFolder>;
}

/** A peer that should be shared but is in two folders, because no nesting of real folders lets both users find one. */
export interface SplitPeer {
  readonly id: string;
  /** The folders of the dependent and of the peer's declarer. */
  readonly between: readonly [string, string];
}

export interface HoistedPlan {
  /** The projects, and then the packages' real folders. Each comes after its parent. */
  readonly places: readonly HoistedFolder[];
  readonly splitPeers: readonly SplitPeer[];
}

/** How a place will get one name. */
interface HoistedPlace {
  readonly node: LayoutNode;
  existing: HoistedFolder | undefined;
  /** Which node_modules has the node, or will: 0 is the place's own, and 1 its parent's. */
  height: number;
  /** The highest that a new copy can be. */
  readonly ceiling: number;
}

/** `shippedBy` names the packages that a node's tarball has in its own node_modules. None may be a dependency. */
export function planHoisted(
  workspace: HoistedInput,
  shippedBy: (node: LayoutNode) => ReadonlySet<string>,
): HoistedPlan {
  const views = new Views(workspace, shippedBy);
  const preferred = preferredAtRoot(workspace, views);
  for (let attempt = 1; ; attempt++) {
    const tree = new HoistedTree(workspace, views, preferred);
    // A preferred node never reaches the root if all its dependents are below another version. Then try again with
    // that name open to any node.
    const unused = [...tree.reserved].filter((slot) => !tree.root.children.has(slot));
    if (unused.length === 0 || attempt === MAX_ATTEMPTS) {
      return { places: tree.places, splitPeers: tree.places.flatMap((place) => splitPeersOf(place, views)) };
    }
    for (const slot of unused) preferred.delete(slot);
  }
}

export function realPlace(place: HoistedFolder): HoistedFolder {
  return place.linkTo ?? place;
}

/** Caches what each node must be able to import. */
class Views {
  readonly #seen = new Map<LayoutNode, NodesBySlot>();
  readonly #peers = new Map<LayoutNode, NodesBySlot>();
  readonly #cycles = new Map<LayoutNode, ReadonlySet<LayoutNode>>();

  constructor(
    { root, atRoot }: HoistedInput,
    readonly shippedBy: (node: LayoutNode) => ReadonlySet<string>,
  ) {
    const top = seenBy(root.node);
    for (const [slot, member] of atRoot) if (!top.has(slot)) top.set(slot, member);
    this.#seen.set(root.node, top);
  }

  seenBy(node: LayoutNode): NodesBySlot {
    let seen = this.#seen.get(node);
    if (!seen) {
      const shipped = this.shippedBy(node);
      seen = new Map([...seenBy(node)].filter(([slot]) => !shipped.has(slot)));
      this.#seen.set(node, seen);
    }
    return seen;
  }

  /** The nodes that are in a cycle with this node, itself included. */
  cycleOf(node: LayoutNode): ReadonlySet<LayoutNode> {
    const next = (from: LayoutNode): LayoutNode[] =>
      [...this.seenBy(from).values()].filter((each) => each.lentFrom === undefined && !this.#cycles.has(each));
    for (const component of this.#cycles.has(node) ? [] : stronglyConnected([node], next)) {
      const cycle = new Set(component);
      for (const each of cycle) this.#cycles.set(each, cycle);
    }
    return this.#cycles.get(node) ?? new Set();
  }

  /** A node's public dependencies, transitively. Linked folders are left out, since they are never copied. */
  peersOf(node: LayoutNode): NodesBySlot {
    const known = this.#peers.get(node);
    if (known) return known;
    const peers = new Map<string, LayoutNode>();
    const reached = new Set([node]);
    for (const { dependencies } of reached) {
      for (const [slot, { dependency, node: peer }] of dependencies) {
        if (dependency.visibility === "private") continue;
        reached.add(peer);
        if (peer.lentFrom === undefined && this.seenBy(node).get(slot) === peer) peers.set(slot, peer);
      }
    }
    this.#peers.set(node, peers);
    return peers;
  }
}

/**
 * Which node gets each name in the root's node_modules: first what the root sees, then the peers that members share,
 * which can share a folder nowhere else, and then the most used. A node is skipped if its peers cannot be there too.
 */
function preferredAtRoot({ root, members }: HoistedInput, views: Views): Map<string, LayoutNode> {
  const uses = new Map<string, Map<LayoutNode, number>>();
  const shared = new Set<LayoutNode>();
  const projects = [root, ...members].map(({ node }) => node);
  for (const viewer of breadthFirst(projects, dependenciesOf)) {
    for (const [slot, node] of views.seenBy(viewer)) {
      const counts = uses.get(slot) ?? new Map<LayoutNode, number>();
      uses.set(slot, counts.set(node, (counts.get(node) ?? 0) + 1));
      if (node.lentFrom === undefined) continue;
      for (const [name, peer] of views.peersOf(node)) if (views.seenBy(viewer).get(name) === peer) shared.add(peer);
    }
  }
  const candidates = [...uses].flatMap(([slot, counts]) => Array.from(counts, ([node, n]) => ({ slot, node, n })));
  candidates.sort((a, b) => Number(shared.has(b.node)) - Number(shared.has(a.node)) || b.n - a.n);

  const preferred = new Map(views.seenBy(root.node));
  for (const { slot, node } of candidates) {
    const group = new Map(node.lentFrom === undefined ? views.peersOf(node) : []).set(slot, node);
    if ([...group].some(([name, each]) => (preferred.get(name) ?? each) !== each)) continue;
    for (const [name, each] of group) preferred.set(name, each);
  }
  return preferred;
}

class HoistedTree {
  readonly root: HoistedFolder;
  readonly places: HoistedFolder[] = [];
  /** The names that were kept free at the root for a preferred node. */
  readonly reserved = new Set<string>();
  readonly #lent = new Map<LayoutNode, HoistedFolder>();
  readonly #latest = new Map<LayoutNode, HoistedFolder>();
  /** For each folder at which a cycle is entered, how many of the cycle's packages are inside it. */
  readonly #nested = new Map<HoistedFolder, number>();

  constructor(
    private readonly workspace: HoistedInput,
    private readonly views: Views,
    private readonly preferred: NodesBySlot,
  ) {
    const { root, members } = workspace;
    this.root = newPlace(root.node, root.folder);
    const projects = new Map([[root.folder, this.root]]);
    for (const { node, folder } of members.toSorted((a, b) => a.folder.length - b.folder.length)) {
      projects.set(folder, newPlace(node, folder, projectAround(folder, projects)));
    }
    for (const place of projects.values()) {
      this.#lent.set(place.node, place);
      this.places.push(place);
    }
    // The list grows as it is walked.
    for (const place of this.places) this.#settle(place);
  }

  #settle(place: HoistedFolder): void {
    const chain = [...breadthFirst([place], ({ parent }) => (parent ? [parent] : []))];
    const choices = new Map<string, HoistedPlace>();
    for (const [slot, existing] of place.found) {
      const height = chain.findIndex((each) => each === existing.parent);
      choices.set(slot, { node: existing.node, existing, height, ceiling: -1 });
    }
    const open = [...this.views.seenBy(place.node)].flatMap(([slot, node]) =>
      choices.has(slot) ? [] : { slot, choice: this.#firstChoice(chain, slot, node) },
    );
    for (const { slot, choice } of open) choices.set(slot, choice);

    // Peers may form a cycle, so this repeats until nothing moves. It ends because copies only ever move down.
    for (let moved = true; moved;) {
      moved = false;
      for (const { slot, choice } of open) if (this.#followPeers(chain, slot, choice, choices)) moved = true;
    }

    const added: HoistedFolder[] = [];
    for (const { slot, choice } of open) {
      const target = choice.existing ?? this.#add(chain.slice(choice.height), slot, choice.node);
      if (!choice.existing && !target.linkTo) added.push(target);
      for (const passed of chain.slice(0, choice.height + 1)) passed.found.set(slot, target);
    }
    for (const copy of added) {
      for (const [slot, peer] of this.views.peersOf(copy.node)) {
        const ours = place.found.get(slot);
        if (ours?.node === peer) copy.found.set(slot, ours);
      }
      this.places.push(copy);
    }
  }

  #firstChoice(chain: readonly HoistedFolder[], slot: string, node: LayoutNode): HoistedPlace {
    const taken = chain.findIndex((each) => each.found.has(slot) || this.views.shippedBy(each.node).has(slot));
    const ceiling = (taken < 0 ? chain.length : taken) - 1;
    const existing = chain[taken]?.found.get(slot);
    if (existing?.node !== node) {
      return { node, existing: undefined, height: this.#highestFor(chain, slot, node, ceiling), ceiling };
    }
    return { node, existing, height: chain.findIndex((each) => each === existing.parent), ceiling };
  }

  /** Makes a choice agree with the choices for the node's peers. Returns whether the choice changed. */
  #followPeers(
    chain: readonly HoistedFolder[],
    slot: string,
    choice: HoistedPlace,
    choices: ReadonlyMap<string, HoistedPlace>,
  ): boolean {
    const { node, existing, height } = choice;
    if (node.lentFrom !== undefined) return false;
    let ceiling = existing ? choice.ceiling : height;
    let agrees = existing !== undefined;
    for (const [name, peer] of this.views.peersOf(node)) {
      const ours = choices.get(name);
      if (ours?.node !== peer) continue;
      ceiling = Math.min(ceiling, ours.height);
      agrees &&= isSameFolder(ours.existing, existing && realPlace(existing).found.get(name));
    }
    if (agrees) return false;
    choice.existing = undefined;
    choice.height = this.#highestFor(chain, slot, node, ceiling);
    return existing !== undefined || choice.height !== height;
  }

  #highestFor(chain: readonly HoistedFolder[], slot: string, node: LayoutNode, ceiling: number): number {
    // A member uses the root's dependencies without declaring them, so no other version is hoisted in between.
    const ofRoot = chain.at(-1) === this.root ? this.root.node.dependencies.get(slot)?.node : undefined;
    for (let height = ceiling; height > 0; height--) {
      const holder = chain[height];
      if (holder === this.root) {
        if ((this.preferred.get(slot) ?? node) === node) return height;
        this.reserved.add(slot);
      } else if (holder?.node.lentFrom === undefined || (ofRoot ?? node) === node) {
        return height;
      }
    }
    return 0;
  }

  /** Puts a node in the node_modules of the first of `chain`. */
  #add(chain: readonly HoistedFolder[], slot: string, node: LayoutNode): HoistedFolder {
    const [holder = this.root] = chain;
    const folder = join(holder.folder, "node_modules", slot);
    const place = newPlace(node, folder, holder, this.#linkFor(chain, node));
    holder.children.set(slot, place);
    if (!place.linkTo) this.#latest.set(node, place);
    // A package can import itself, and its dependencies may have it as a peer.
    const itself = this.views.seenBy(node).get(slot) ?? (slot === node.id.packageName ? node : undefined);
    if (itself === node && !this.views.shippedBy(node).has(slot)) place.found.set(slot, place);
    return place;
  }

  /** The place to link to instead of making a copy: a linked folder, or an earlier copy that ends a cycle. */
  #linkFor(chain: readonly HoistedFolder[], node: LayoutNode): HoistedFolder | undefined {
    if (node.lentFrom !== undefined) {
      return this.#lent.get(node) ?? newPlace(node, resolve(this.workspace.layoutFolder, node.lentFrom));
    }
    const cycle = this.views.cycleOf(node);
    const entrance = chain.findLast((each) => cycle.has(each.node));
    if (!entrance) return undefined;
    const nested = (this.#nested.get(entrance) ?? 0) + 1;
    this.#nested.set(entrance, nested);
    // Nesting may end after one copy of a package inside itself. A second means a loop, which a link ends.
    const [around, further] = chain.filter((each) => each.node === node);
    if (further) return around;
    // A cycle can have exponentially many paths, and without this limit all would be copied before one is seen to loop.
    return nested > cycle.size * MAX_COPIES_IN_A_CYCLE ? (around ?? this.#latest.get(node)) : undefined;
  }
}

function newPlace(node: LayoutNode, folder: string, parent?: HoistedFolder, linkTo?: HoistedFolder): HoistedFolder {
  return { node, folder, parent, linkTo, children: new Map(), found: new Map() };
}

function projectAround(folder: string, projects: ReadonlyMap<string, HoistedFolder>): HoistedFolder | undefined {
  const above = dirname(folder);
  return above === folder ? undefined : (projects.get(above) ?? projectAround(above, projects));
}

function isSameFolder(a: HoistedFolder | undefined, b: HoistedFolder | undefined): boolean {
  return a !== undefined && b !== undefined && realPlace(a) === realPlace(b);
}

function splitPeersOf(place: HoistedFolder, views: Views): SplitPeer[] {
  const seen = views.seenBy(place.node);
  const declarers = [...seen.keys()].flatMap((slot) => place.found.get(slot) ?? []).map(realPlace);
  return declarers.flatMap((declarer) =>
    [...declarer.node.dependencies].flatMap(([slot, { node, dependency }]): SplitPeer | [] => {
      const ours = seen.has(slot) ? place.found.get(slot) : place;
      const isShared = dependency.visibility === "public" && node.lentFrom === undefined && ours?.node === node;
      if (!isShared || isSameFolder(ours, declarer.found.get(slot))) return [];
      return { id: node.id.toString(), between: [place.folder, declarer.folder] };
    }),
  );
}
