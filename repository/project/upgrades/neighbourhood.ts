// The part of a workspace that one dependency's move can touch, so that a trial need not resolve the rest.
//
// Bundles constrain each other only through public dependencies. So a declared dependency can be left out as long as
// nothing in the trial has it as a peer, and nothing below it has a peer that the trial has changed: what the lock has
// for it then still holds. Only the trial's result shows that, so a trial is repeated until it needs nothing more.
import { isJsonObject } from "../../../bundle/json.js";
import type { Limits } from "../../../bundle/limits.js";
import { Manifest } from "../../../bundle/manifest.js";
import { breadthFirst } from "../../../resolver/model/graph.js";
import { type ResolvedNode, seenBy } from "../../../resolver/model/node.js";
import type { Resolution } from "../../../resolver/model/resolution.js";
import { overrideTargets } from "../policy/overrides.js";
import { DEPENDENCY_FIELDS } from "../options.js";
import { dependenciesUnder } from "../workspace/declared.js";
import type { Workspace } from "../workspace/workspace.js";
import type { Baseline } from "./baseline.js";
import { projectNodeOf } from "./declarations.js";
import type { Offer } from "./offer.js";

/** Which declared dependencies have which peers, at any depth. All are known by their slots. */
export class PeerTies {
  /** The slots that a trial may do without. */
  readonly separable = new Set<string>();
  readonly #peersBelow = new Map<string, ReadonlySet<string>>();
  readonly #users = new Map<string, string[]>();
  readonly #peersOf = new WeakMap<Manifest, readonly string[]>();

  constructor(private readonly baseline: Baseline) {
    const { workspace, lock } = baseline.start;
    const declared = new Set(baseline.all.map(({ node }) => node));
    const tops = new Map<string, Set<ResolvedNode>>();
    for (const [slot, { node }] of this.#projectsIn(baseline.start.resolution).flatMap((each) => [
      ...(each?.dependencies ?? []),
    ])) {
      tops.set(slot, (tops.get(slot) ?? new Set<ResolvedNode>()).add(node));
    }
    // These would be missed: by a rule that names them, or by the comparison of the members' peers.
    const patched = new Set(workspace.policy.patches.map(({ name }) => name));
    const named = new Set([
      ...overrideTargets(lock.overrides ?? []).map((target) => target.replace(/^\$/, "")),
      ...workspace.members.flatMap(({ manifest }) => [
        ...this.peersIn(manifest),
        ...manifest.rookery.dependencies.map(({ slot }) => slot),
      ]),
    ]);
    for (const [slot, nodes] of tops) {
      const below = [...breadthFirst(nodes, dependenciesOf)];
      const peers = new Set(below.flatMap(({ manifest }) => this.peersIn(manifest)));
      this.#peersBelow.set(slot, peers);
      for (const peer of peers) this.#users.set(peer, [...this.usersOf(peer), slot]);
      const isPlain = [...nodes].every((node) => declared.has(node) && node.id.packageName === slot);
      if (isPlain && !named.has(slot) && !below.some(({ id }) => patched.has(id.packageName))) this.separable.add(slot);
    }
  }

  /** The declared dependencies below which something has this peer. */
  usersOf(peer: string): readonly string[] {
    return this.#users.get(peer) ?? [];
  }

  /** These, with all that they need as peers. */
  withPeers(slots: Iterable<string>): Set<string> {
    return breadthFirst(slots, (slot) => this.#peersBelow.get(slot) ?? []);
  }

  /** The slots that this result has to do with. */
  touchedBy(resolution: Resolution): string[] {
    const before = this.#projectsIn(this.baseline.start.resolution);
    const changed = this.#projectsIn(resolution).flatMap((project, index) => {
      const seen = before[index] && seenBy(before[index]);
      const now = project ? [...seenBy(project)] : [];
      return now.flatMap(([slot, { id }]) => (seen?.get(slot)?.id.toString() === id.toString() ? [] : slot));
    });
    const peers = [...resolution.nodes.values()].flatMap(({ manifest }) => this.peersIn(manifest));
    return [...peers, ...[...new Set(changed)].flatMap((slot) => this.usersOf(slot))];
  }

  #projectsIn(resolution: Resolution): (ResolvedNode | undefined)[] {
    return this.baseline.start.workspace.members.map((member) => projectNodeOf(resolution, member));
  }

  peersIn(manifest: Manifest): readonly string[] {
    let peers = this.#peersOf.get(manifest);
    if (!peers) {
      const declared = dependenciesUnder(this.baseline.start.workspace.policy, manifest);
      peers = declared.flatMap(({ slot, visibility }) => (visibility === "public" ? slot : []));
      this.#peersOf.set(manifest, peers);
    }
    return peers;
  }
}

/** The declared dependencies that the trials of some offers resolve. */
export class Neighbourhood {
  #slots: ReadonlySet<string>;

  constructor(
    private readonly ties: PeerTies,
    offers: readonly Offer[],
  ) {
    this.#slots = ties.withPeers(offers.flatMap(({ slot, peers }) => [slot, ...peers, ...ties.usersOf(slot)]));
  }

  has(slot: string): boolean {
    return this.#slots.has(slot) || !this.ties.separable.has(slot);
  }

  /** Takes in what a trial's result has to do with. If that is anything, the trial has to be repeated. */
  growFor(resolution: Resolution): boolean {
    const lacking = this.ties.touchedBy(resolution).filter((slot) => !this.has(slot));
    this.#slots = this.ties.withPeers([...this.#slots, ...lacking]);
    return lacking.length > 0;
  }

  /** The workspace without the other dependencies. */
  cut(workspace: Workspace, limits: Limits): Workspace {
    const members = workspace.members.map((member) => {
      const { json, origin } = member.manifest;
      const fields = DEPENDENCY_FIELDS.flatMap((field) => {
        const specs = json[field];
        if (!isJsonObject(specs)) return [];
        return [[field, Object.fromEntries(Object.entries(specs).filter(([slot]) => this.has(slot)))] as const];
      });
      return {
        ...member,
        manifest: Manifest.ofProject({ ...json, ...Object.fromEntries(fields) }, { origin, limits }),
      };
    });
    return workspace.with(members);
  }
}

/** A member's dependencies count under their own slots. */
function dependenciesOf({ dependencies, locator }: ResolvedNode): ResolvedNode[] {
  return !locator || locator.type === "link" ? [] : Array.from(dependencies.values(), ({ node }) => node);
}
