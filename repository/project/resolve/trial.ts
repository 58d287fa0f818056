// Changes a lock in steps, each of which is tried before it is taken. Nothing is written.
import { codeOf, messageOf } from "../../../bundle/errors.js";
import { UnsatisfiableError } from "../../../resolver/explain/unsatisfiable.js";
import { sentencesOf } from "../../../resolver/explain/wording.js";
import type { Fact } from "../../../resolver/model/fact.js";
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
import type { Workspace } from "../workspace/workspace.js";
import { formatLoss, type Loss, lossesBetween } from "./losses.js";
import { type LockIntent, resolveLock } from "./relock.js";

export type TrialStep = Pick<LockIntent, "workspace" | "refuse" | "redirect" | "renewed" | "skips">;

/** Why a step cannot be taken. */
export interface Setback {
  readonly reasons: readonly string[];
  /** Present if the resolver has proved it. */
  readonly proof?: readonly Fact[];
}

/** A lock that could be written, and the resolution that it records. Unlike a lock, that knows each edge's range. */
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
    const { lock, resolution } = await resolveLock(open, intent, options);
    const { workspace, update } = intent;
    return new LockTrial(open, options, { workspace, update, start: lock }, resolution);
  }

  get lock(): Lock {
    return this.intent.start;
  }

  get workspace(): Workspace {
    return this.intent.workspace ?? this.open.workspace;
  }

  /** Resolves from this lock, and leaves it to the caller to judge the losses. */
  async attempt(step: TrialStep, options?: ResolveOptions): Promise<LockTrial | Setback> {
    this.options.signal?.throwIfAborted();
    try {
      const intent = { ...this.intent, ...step };
      return await LockTrial.of(this.open, intent, { ...this.options, ...options, withoutSuggestions: true });
    } catch (error) {
      if (error instanceof UnsatisfiableError) return { reasons: sentencesOf(error.proof), proof: error.proof };
      // A patch for a version that goes would match no bundle.
      if (codeOf(error) !== "PATCH_FAILED" && codeOf(error) !== "UNSATISFIABLE") throw error;
      return { reasons: [`${messageOf(error)}.`] };
    }
  }

  /** As `attempt`, but a loss is a setback too. */
  async after(step: TrialStep): Promise<LockTrial | Setback> {
    const next = await this.attempt(step);
    const losses = next instanceof LockTrial ? this.lossesIn(next.resolution) : [];
    const reasons = losses.filter(({ omitted }) => omitted ?? !this.options.lenientPeers).map(formatLoss);
    return reasons.length > 0 ? { reasons: [...new Set(reasons)] } : next;
  }

  lossesIn<Context>(later: Resolution<Context>): Loss<Context>[] {
    return lossesBetween(this.resolution, later);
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
