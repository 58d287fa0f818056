// Tries to clear findings by resolving. The resolver keeps each locked choice that it can, so only what must move does.
import { codeOf, messageOf } from "../../../bundle/errors.js";
import { mergeOverrides } from "../../../configuration/override-merge.js";
import type { LockedEdge, Refuse } from "../../../resolver/model/locked-edges.js";
import type { Advisory } from "../../../storage/advisories/bulk-route.js";
import type { ResolveOptions } from "../../options.js";
import type { Lock } from "../lock/lock.js";
import { addressOfResolved } from "../lock/record.js";
import type { OpenWorkspace } from "../open.js";
import { type LockIntent, lockWorkspace } from "../resolve/lock-workspace.js";
import type { Auditor } from "./audit.js";
import { type GraphEdge, isStoredNode, type LookupNode, ResolvedGraph, storedVersionOf } from "./resolved-graph.js";
import type { Vulnerability } from "./report.js";

export interface TrialRequest extends Pick<LockIntent, "workspace"> {
  /** The findings that must go. The others may stay, but no further dependency may come to have them. */
  readonly clear: readonly Vulnerability[];
  /** For some names, the only versions that may enter the lock. */
  readonly pins?: ReadonlyMap<string, ReadonlySet<string>> | undefined;
  readonly options?: Pick<ResolveOptions, "overrides" | "prefer"> | undefined;
  /** Refuses nothing, as an install does, and only sees whether the findings are gone. */
  readonly isPlain?: boolean | undefined;
}

/** A lock without the findings. It brings no advisory, drops no optional dependency and leaves no further peer unmet. */
export interface FixTrial {
  readonly request: TrialRequest;
  readonly lock: Lock;
  readonly graph: ResolvedGraph;
  /** An advisory that rules this version out. */
  readonly advisoryOn: (name: string, version: string) => Advisory | undefined;
  /** Makes this lock again. */
  readonly intent: LockIntent;
}

export interface FailedTrial {
  readonly reason: readonly string[];
}

/** What makes a resolution no fix, though the resolver allows it. */
interface Flaw {
  readonly text: string;
  /** The bundle that has it. */
  readonly node: LookupNode | undefined;
  /** Set where a dependency has come to an advisory that it did not have. */
  readonly landing?: { readonly edge: GraphEdge; readonly advisory: Advisory };
}

export const NOT_CHOSEN = "the fix takes another version";
/** Each learns of further advisories or flaws. Real graphs settle in a few. */
const MAX_ROUNDS = 32;

/** Has the workspace resolved even where its lock fits. */
const refuseNothing: Refuse = () => undefined;

export class FixTrials {
  /** How often the workspace has been resolved. */
  count = 0;

  private constructor(
    readonly open: OpenWorkspace,
    readonly auditor: Auditor,
    private readonly options: ResolveOptions,
    /** What an install would lock. */
    readonly lock: Lock,
    readonly before: ResolvedGraph,
  ) {}

  static async from(open: OpenWorkspace, auditor: Auditor, options: ResolveOptions): Promise<FixTrials> {
    const { lock, graph } = await resolveGraph(open, { refuse: refuseNothing }, options);
    // All of the lock, since a fix for the chosen members may take a version that only the others have.
    await auditor.known.askAbout(graph.stored.map(storedVersionOf));
    return new FixTrials(open, auditor, options, lock, graph);
  }

  /** The advisories that count, as far as they are known. */
  advisoriesOn(name: string, version: string): Advisory[] {
    const { known, settings } = this.auditor;
    return known.on(name, version).filter((advisory) => !settings.ignores(name, version, advisory));
  }

  async run(request: TrialRequest): Promise<FixTrial | FailedTrial> {
    const { workspace, clear, pins, isPlain } = request;
    const targets = new Set(clear.map(({ name, version, advisory }) => `${name}@${version} ${advisory.id}`));
    const staying = ({ id, manifest }: LookupNode): Advisory[] =>
      this.advisoriesOn(manifest.name, manifest.version).filter((each) => !targets.has(`${id.toString()} ${each.id}`));
    // A version that has only advisories which stay anyway may still clear the others.
    const tolerated = new Set(this.before.stored.flatMap(staying));
    const flawed = new Map<string, string>();
    const renewed: Pick<LockedEdge, "from" | "slot">[] = [];
    const advisoryOn: FixTrial["advisoryOn"] = (name, version) =>
      this.advisoriesOn(name, version).find((each) =>
        this.before.has(`${name}@${version}`) ? targets.has(`${name}@${version} ${each.id}`) : !tolerated.has(each),
      );
    const refuse: Refuse = (name, version) => {
      const [id, advisory] = [`${name}@${version}`, advisoryOn(name, version)];
      if (advisory) return `it has the advisory ${nameOfAdvisory(advisory)}`;
      return pins?.get(name)?.has(version) === false && !this.before.has(id) ? NOT_CHOSEN : flawed.get(id);
    };

    let reason = ["No set of versions without advisories was found."];
    for (let round = 0; round < (isPlain ? 1 : MAX_ROUNDS); round++) {
      const outcome = await this.#resolve({ workspace, renewed, refuse: isPlain ? refuseNothing : refuse }, request);
      if ("reason" in outcome) return outcome;
      const { lock, graph } = outcome;
      await this.auditor.known.askAbout(graph.stored.map(storedVersionOf));
      if (graph.stored.some(({ manifest }) => refuse(manifest.name, manifest.version) !== undefined)) continue;

      const flaws = this.#flawsOf(graph, staying);
      if (flaws.length === 0) {
        // What is published from now on has not been audited.
        const exactly: Refuse = (name, version) => (graph.has(`${name}@${version}`) ? undefined : NOT_CHOSEN);
        return { request, lock, graph, advisoryOn, intent: { refuse: exactly, renewed } };
      }
      reason = flaws.map(({ node, text }) => `${node ? graph.labelOf(node) : "A member"}: ${text}`);
      const renewedEarlier = [...renewed];
      for (const { node, text, landing } of flaws) {
        const edge = landing && { from: addressOfResolved(landing.edge.from), slot: landing.edge.slot };
        if (landing && !this.before.has(landing.edge.to.id.toString())) tolerated.delete(landing.advisory);
        // The resolver takes a version that is locked already, unless it is asked afresh.
        else if (edge && !renewedEarlier.some(({ from, slot }) => from === edge.from && slot === edge.slot))
          renewed.push(edge);
        else if (node && isStoredNode(node)) flawed.set(node.id.toString(), text);
        else return { reason };
      }
    }
    return { reason };
  }

  async #resolve(
    intent: LockIntent,
    { options }: TrialRequest,
  ): Promise<Pick<FixTrial, "lock" | "graph"> | FailedTrial> {
    this.options.signal?.throwIfAborted();
    this.count++;
    const overrides = mergeOverrides(options?.overrides ?? {}, this.options.overrides ?? {});
    try {
      return await resolveGraph(this.open, intent, { ...this.options, ...options, overrides });
    } catch (error) {
      // A patch for a version that goes would match no bundle.
      if (codeOf(error) !== "UNSATISFIABLE" && codeOf(error) !== "PATCH_FAILED") throw error;
      return { reason: messageOf(error).split("\n") };
    }
  }

  #flawsOf(graph: ResolvedGraph, staying: (node: LookupNode) => Advisory[]): Flaw[] {
    const { before } = this;
    const landings = graph.edges.flatMap((edge): Flaw | [] => {
      const advisories = isStoredNode(edge.to) ? staying(edge.to) : [];
      const advisory = advisories.find((each) => !before.targetsLike(edge).flatMap(staying).includes(each));
      if (!advisory) return [];
      const text = `it needs ${edge.to.id.toString()}, which has the advisory ${nameOfAdvisory(advisory)}`;
      return { node: edge.from, text, landing: { edge, advisory } };
    });
    const clashes = graph.nodes.flatMap((node) =>
      node.unmet
        .filter((slot) => !before.hasUnmetLike(node, slot))
        .map((slot) => ({ node, text: `its peer ${slot} would be unmet` })),
    );
    const drops = graph.omitted
      .filter(({ name }) => before.versionsOf(name).length > 0 && !before.omitted.some((each) => each.name === name))
      .map(({ dependent, name }) => ({
        node: graph.stored.find(({ id }) => id.toString() === dependent),
        text: `it would lose its optional dependency ${name}`,
      }));
    return [...landings, ...clashes, ...drops];
  }
}

/** Offers all of the items, and halves each offer that is declined. So a few bad ones cost few offers. */
export async function offerInHalves<Item>(
  items: readonly Item[],
  accepts: (offer: readonly Item[]) => Promise<boolean>,
): Promise<void> {
  if (items.length === 0 || (await accepts(items)) || items.length === 1) return;
  const half = Math.ceil(items.length / 2);
  await offerInHalves(items.slice(0, half), accepts);
  await offerInHalves(items.slice(half), accepts);
}

function nameOfAdvisory({ ghsa, id }: Advisory): string {
  return ghsa ?? id;
}

async function resolveGraph(
  open: OpenWorkspace,
  intent: LockIntent,
  options: ResolveOptions,
): Promise<Pick<FixTrial, "lock" | "graph">> {
  const { lock, resolution, workspace } = await lockWorkspace(open, intent, options);
  if (!resolution) throw new Error("A lock with a refusal is always resolved");
  return { lock, graph: new ResolvedGraph(resolution, workspace) };
}
