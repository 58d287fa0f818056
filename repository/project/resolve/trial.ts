// Changes a lock in steps, each of which is tried before it is taken. Nothing is written.
import { codeOf } from "../../../bundle/errors.js";
import { formatOmitted, formatUnmetPeer } from "../../../resolver/explain/compromises.js";
import { UnsatisfiableError } from "../../../resolver/explain/unsatisfiable.js";
import { sentencesOf } from "../../../resolver/explain/wording.js";
import { breadthFirst } from "../../../resolver/model/graph.js";
import type { ResolvedNode } from "../../../resolver/model/node.js";
import type { Resolution } from "../../../resolver/model/resolution.js";
import type { BundleLookup } from "../../../storage/lookup.js";
import type { ListedVersions } from "../../../storage/storage.js";
import type { ResolveOptions } from "../../options.js";
import type { Lock } from "../lock/lock.js";
import { addressOfResolved } from "../lock/record.js";
import type { OpenWorkspace } from "../open.js";
import type { Member } from "../workspace/member.js";
import { type LockIntent, lockWorkspace } from "./lock-workspace.js";

/** Why a step cannot be taken. */
export interface Setback {
  readonly reasons: readonly string[];
}

/** A lock that could be written, and the resolution that it records. */
export class LockTrial {
  private constructor(
    private readonly open: OpenWorkspace,
    private readonly options: ResolveOptions,
    /** What gives this lock again, for an `InstallPlan`. */
    readonly intent: LockIntent & { readonly start: Lock },
    readonly resolution: Resolution<BundleLookup>,
  ) {}

  /** The lock that a command with this intent would write. */
  static async of(open: OpenWorkspace, intent: LockIntent, options: ResolveOptions): Promise<LockTrial> {
    // Even a lock that fits has to be resolved, since it keeps no ranges of published bundles.
    const { lock, resolution } = await lockWorkspace(open, { redirect: (each) => each, ...intent }, options);
    if (!resolution) throw new Error("A trial has not resolved");
    return new LockTrial(
      open,
      options,
      { workspace: intent.workspace, update: intent.update, start: lock },
      resolution,
    );
  }

  /** Fails also where the resolver gets by only by dropping an optional dependency or leaving a peer unmet. */
  async after(step: Pick<LockIntent, "workspace" | "refuse" | "redirect">): Promise<LockTrial | Setback> {
    try {
      const next = await LockTrial.of(
        this.open,
        { ...this.intent, ...step },
        { ...this.options, withoutSuggestions: true },
      );
      const known = this.#losses();
      const reasons = [...next.#losses()].flatMap(([subject, line]) => (known.has(subject) ? [] : line));
      return reasons.length > 0 ? { reasons } : next;
    } catch (error) {
      if (error instanceof UnsatisfiableError) return { reasons: sentencesOf(error.proof) };
      if (error instanceof Error && codeOf(error) === "PATCH_FAILED") return { reasons: [error.message] };
      throw error;
    }
  }

  /** By a subject that has no versions in it, since a loss is not new for having moved with its bundle. */
  #losses(): Map<string, string> {
    const { nodes, omitted } = this.resolution;
    const losses = new Map<string, string>();
    for (const each of omitted) if (!each.forOtherPlatform) losses.set(each.name, formatOmitted(each));
    for (const node of this.options.lenientPeers ? [] : nodes.values())
      for (const slot of node.unmet) losses.set(`${node.id.packageName} ${slot}`, formatUnmetPeer(node, slot));
    return losses;
  }
}

export function isFromStorage({ locator }: ResolvedNode): boolean {
  return locator?.type === "storage";
}

/** The versions in the storage that a node came from. */
export async function listingOf({ id, context }: ResolvedNode<BundleLookup>): Promise<ListedVersions | undefined> {
  return (await context.find(id.packageName))?.listed;
}

/** These members and the bundles that they need, but not the members that they need. With no `members`, every node. */
export function nodesBelow<Context>(
  members: readonly Member[] | undefined,
  { nodes }: Resolution<Context>,
): Iterable<ResolvedNode<Context>> {
  if (!members) return nodes.values();
  const addresses = new Set(members.map(({ path }) => `link:${path}`));
  return breadthFirst(
    [...nodes.values()].filter((node) => addresses.has(addressOfResolved(node))),
    ({ dependencies }) =>
      [...dependencies.values()].flatMap(({ node }) => (addressOfResolved(node).startsWith("link:") ? [] : node)),
  );
}
