// Tries to clear findings by resolving. The resolver keeps each locked choice that it can, so only what must move does.
import { mergeOverrides } from "../../../configuration/override-merge.js";
import type { LockedEdge, Refuse } from "../../../resolver/model/locked-edges.js";
import type { Advisory } from "../../../storage/advisories/bulk-route.js";
import type { ResolveOptions } from "../../options.js";
import { addressOfResolved } from "../lock/record.js";
import type { OpenWorkspace } from "../open.js";
import { LockTrial, type Setback, type TrialStep } from "../resolve/trial.js";
import type { Auditor } from "./audit.js";
import { type GraphEdge, isStoredNode, type LookupNode, ResolvedGraph, storedVersionOf } from "./resolved-graph.js";
import type { Vulnerability } from "./report.js";

export interface TrialRequest extends Pick<TrialStep, "workspace"> {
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
  readonly locked: LockTrial;
  readonly graph: ResolvedGraph;
  /** An advisory that rules this version out. */
  readonly advisoryOn: (name: string, version: string) => Advisory | undefined;
}

/** What makes a resolution no fix, though the resolver allows it. */
interface Flaw {
  readonly text: string;
  /** The bundle that has it. */
  readonly node: LookupNode;
  /** Set where a dependency has come to an advisory that it did not have. */
  readonly landing?: { readonly edge: GraphEdge; readonly advisory: Advisory };
}

const NOT_CHOSEN = "the fix takes another version";
/** Each learns of further advisories or flaws. Real graphs settle in a few. */
const MAX_ROUNDS = 32;

export class FixTrials {
  /** How often the workspace has been resolved. */
  count = 0;
  readonly before: ResolvedGraph;

  private constructor(
    readonly open: OpenWorkspace,
    readonly auditor: Auditor,
    private readonly options: ResolveOptions,
    readonly start: LockTrial,
  ) {
    this.before = new ResolvedGraph(start.resolution, start.workspace);
  }

  static async from(
    open: OpenWorkspace,
    start: LockTrial,
    auditor: Auditor,
    options: ResolveOptions,
  ): Promise<FixTrials> {
    const trials = new FixTrials(open, auditor, options, start);
    // All of the lock, since a fix for the chosen members may take a version that only the others have.
    await auditor.known.askAbout(trials.before.stored.map(storedVersionOf));
    return trials;
  }

  /** The advisories that count, as far as they are known. */
  advisoriesOn(name: string, version: string): Advisory[] {
    const { known, settings } = this.auditor;
    return known.on(name, version).filter((advisory) => !settings.ignores(name, version, advisory));
  }

  async run(request: TrialRequest): Promise<FixTrial | Setback> {
    const { workspace, clear, pins, isPlain, options } = request;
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

    const overrides = mergeOverrides(options?.overrides ?? {}, this.options.overrides ?? {});
    let reasons: string[] | undefined;
    for (let round = 0; round < (isPlain ? 1 : MAX_ROUNDS); round++) {
      this.count++;
      const step = { workspace, renewed, refuse: isPlain ? undefined : refuse };
      const locked = await this.start.attempt(step, { ...options, overrides });
      // Once flaws are avoided, a proof rests on those guesses too.
      if (!(locked instanceof LockTrial)) return reasons ? { reasons: locked.reasons } : locked;
      const graph = new ResolvedGraph(locked.resolution, locked.workspace);
      await this.auditor.known.askAbout(graph.stored.map(storedVersionOf));
      if (graph.stored.some(({ manifest }) => refuse(manifest.name, manifest.version) !== undefined)) continue;

      const flaws = this.#flawsOf(locked, graph, staying);
      if (flaws.length === 0) return { request, locked, graph, advisoryOn };
      reasons = flaws.map(({ node, text }) => `${graph.labelOf(node)}: ${text}`);
      const renewedEarlier = [...renewed];
      for (const { node, text, landing } of flaws) {
        const edge = landing && { from: addressOfResolved(landing.edge.from), slot: landing.edge.slot };
        if (landing && !this.before.has(landing.edge.to.id.toString())) tolerated.delete(landing.advisory);
        // The resolver takes a version that is locked already, unless it is asked afresh.
        else if (edge && !renewedEarlier.some(({ from, slot }) => from === edge.from && slot === edge.slot))
          renewed.push(edge);
        else if (isStoredNode(node)) flawed.set(node.id.toString(), text);
        else return { reasons };
      }
    }
    return { reasons: reasons ?? ["No set of versions without advisories was found."] };
  }

  #flawsOf({ resolution }: LockTrial, graph: ResolvedGraph, staying: (node: LookupNode) => Advisory[]): Flaw[] {
    const { before } = this;
    const landings = graph.edges.flatMap((edge): Flaw | [] => {
      const advisories = isStoredNode(edge.to) ? staying(edge.to) : [];
      const advisory = advisories.find((each) => !before.targetsLike(edge).flatMap(staying).includes(each));
      if (!advisory) return [];
      const text = `it needs ${edge.to.id.toString()}, which has the advisory ${nameOfAdvisory(advisory)}`;
      return { node: edge.from, text, landing: { edge, advisory } };
    });
    const losses = this.start.lossesIn(resolution).map(({ node, slot, omitted }) => ({
      node,
      text: omitted ? `it would lose its optional dependency ${slot}` : `its peer ${slot} would be unmet`,
    }));
    return [...landings, ...losses];
  }
}

function nameOfAdvisory({ ghsa, id }: Advisory): string {
  return ghsa ?? id;
}
