import { type Domain, DomainTable } from "../model/domain.js";
import type { ReleaseList, Variant } from "../model/release.js";
import { NOTHING, only, type ValueSet } from "../model/value-set.js";
import { type Copies, withFewestCopies } from "../npm/copies.js";
import { withFewestWaivers } from "../npm/waivers.js";
import type { Cause, Conflict } from "../scope/cause.js";
import { Lemmas } from "../scope/lemma.js";
import type { PassContext, Problem, SearchContext, Solution, SolvedScopes } from "../scope/problem.js";
import { ScopeSearch } from "./scope-search.js";
import { ScopeTrace } from "./scope-trace.js";
import { survey } from "./survey.js";

/** An answer that still lacks its optional dependencies. */
export interface RequiredAnswer {
  readonly answer: SolvedScopes;
  readonly search: Search;
  /** Why the better candidates for the root failed. */
  readonly passedOver: readonly Cause[];
}

/** The best answer for the first of the root's candidates that has one. */
export function findAnswer(roots: () => Iterable<Variant>, context: SearchContext): Promise<RequiredAnswer | Conflict> {
  let kept: readonly Variant[] | undefined;
  const attempt = async (waived: ReadonlySet<string>, hasExcused: boolean): Promise<RequiredAnswer | Conflict> => {
    // Creating the roots again discards all variants below them. So retries share roots, unless a peer was just excused.
    if (hasExcused || (waived.size > 0 && !kept)) kept = [...roots()];
    const search = new Search(context, waived);
    const failures: (readonly Cause[])[] = [];
    for (const root of kept ?? roots()) {
      const outcome = root.release.refusal === undefined ? await search.required(root) : refuse(root, context);
      if ("root" in outcome) return { answer: outcome, search, passedOver: failures.flat() };
      failures.push(outcome.causes);
    }
    return { causes: failures.flat() };
  };
  return withFewestWaivers(
    { attempt, survey: (waived, yielding) => survey(kept ?? roots(), context, waived, yielding) },
    context,
  );
}

/** A root whose manifest cannot be used fails before any search. */
function refuse(owner: Variant, context: SearchContext): Conflict {
  const conflict: Conflict = { causes: [{ kind: "refusal", release: owner.release, premises: [], tiedSlots: [] }] };
  if (context.trace) new ScopeTrace(context.trace, { owner }, context).failed(conflict);
  return conflict;
}

/** One scope in one pass. */
interface ScopeTask {
  readonly problem: Problem;
  /** Kept only after a scope below has failed, as it may have to search again. Others are dropped to save memory. */
  scope?: ScopeSearch;
  /** The tasks that added its owner, each with the slot that it has there. */
  readonly dependents: Map<ScopeTask, string>;
  solution?: Solution | undefined;
}

/**
 * Solves scope after scope, breadth first, each on the assumption that the scopes below it can be solved. When one
 * fails, the scopes that added its owner search again with its lemma. A domain that is met again is not solved again,
 * which is what allows cycles.
 */
class Search {
  readonly #domains = new DomainTable();
  readonly #lemmas = new Lemmas();

  constructor(
    private readonly context: SearchContext,
    private readonly waived: ReadonlySet<string>,
  ) {}

  /** The best answer with no optional dependencies. */
  required(root: Variant): Promise<SolvedScopes | Conflict> {
    return this.#untilClean(root, undefined);
  }

  /** Adds the optional dependencies that change no version of the answer. */
  async withOptional(answer: SolvedScopes): Promise<SolvedScopes> {
    if (![...answer.solutions.values()].some(({ hasOptional }) => hasOptional)) return answer;
    const outcome = await this.#untilClean(answer.root.domain.variant, answer);
    return "causes" in outcome ? answer : outcome;
  }

  /** Links an optional peer in further scopes, where that makes one node of two. */
  withOptionalPeersShared(answer: SolvedScopes): Promise<SolvedScopes> {
    return withFewestCopies(answer, async (settled, copies) => {
      const outcome = await this.#untilClean(answer.root.domain.variant, settled, copies);
      return "causes" in outcome ? undefined : outcome;
    });
  }

  /**
   * After a failure, a pass may have preferred versions for the sake of scopes that are gone. So passes repeat until one
   * meets no failure. The answer then does not depend on the dead ends that were tried.
   */
  async #untilClean(
    root: Variant,
    settled: SolvedScopes | undefined,
    copies?: Copies,
  ): Promise<SolvedScopes | Conflict> {
    for (;;) {
      const outcome = await this.#pass(root, settled, copies);
      if (outcome) return outcome;
    }
  }

  async #pass(
    owner: Variant,
    earlier: SolvedScopes | undefined,
    copies: Copies | undefined,
  ): Promise<SolvedScopes | Conflict | undefined> {
    const chosen = new Map<ReleaseList, ValueSet>();
    const context: PassContext = {
      ...this.context,
      rootVariant: owner,
      domains: this.#domains,
      lemmas: this.#lemmas,
      waived: this.waived,
      withOptional: earlier !== undefined,
      chosen,
    };
    const newTask = (problem: Problem): ScopeTask => {
      const { domain, settled, root } = problem;
      const stands = (solution: Solution): boolean =>
        copies && root ? copies.leaveAlone(solution, root) : isUnaffectedByOptionals(solution);
      const solution = settled && settled.domain === domain && stands(settled) ? settled : undefined;
      const borrowable = settled && copies?.borrowableIn(settled);
      return { problem: borrowable ? { ...problem, borrowable } : problem, solution, dependents: new Map() };
    };

    const { nodes } = this.context.locked;
    const first = newTask({ owner, settled: earlier?.root, lockedAs: nodes.nodeOf(owner.release) });
    const tasks = new Map<Domain, ScopeTask>();
    const [queue, repairs]: [ScopeTask[], ScopeTask[]] = [[first], []];
    // A scope that was repaired before waits for the queue, and then takes all new lemmas in one go.
    const postponed: ScopeTask[] = [];
    let root: Solution | undefined;
    let isClean = true;
    let [next, nextPostponed] = [0, 0];
    for (let task; (task = repairs.pop() ?? (next < queue.length ? queue[next++] : postponed[nextPostponed++]));) {
      const outcome = task.solution ?? (await (task.scope ?? new ScopeSearch(task.problem, context)).solve());
      if ("causes" in outcome) {
        if (task === first) return outcome;
        isClean = false;
        for (const [dependent, slot] of task.dependents) {
          if (dependent.solution?.added.get(slot) !== task.problem.domain) continue;
          dependent.solution = undefined;
          (dependent.scope ? postponed : repairs).push(dependent);
          dependent.scope ??= new ScopeSearch(dependent.problem, context);
        }
        continue;
      }
      task.solution = outcome;
      if (task === first) root = outcome;
      for (const [slot, domain] of task === first ? projectsFirst(outcome.added) : outcome.added) {
        const { list, position } = domain.variant.release;
        chosen.set(list, (chosen.get(list) ?? NOTHING) | only(position));
        if (domain === root?.domain || domain.variant.privateRequirements.length === 0) continue;
        let below = tasks.get(domain);
        if (!below) {
          // Linking an optional dependency makes a new domain. It keeps the versions of the domain that it replaces.
          const before = task.problem.settled?.added.get(slot);
          const settled = earlier?.solutions.get(domain) ?? (before && earlier?.solutions.get(before));
          below = newTask({
            owner: domain.variant,
            domain,
            dependent: context.trace && outcome.choices.get(slot)?.dependent,
            root: root?.added,
            settled: settled?.domain.variant === domain.variant ? settled : undefined,
            lockedAs: nodes.nodeOf(domain.variant.release, task.problem.lockedAs, slot),
          });
          tasks.set(domain, below);
          queue.push(below);
        }
        below.dependents.set(task, slot);
      }
    }
    if (!isClean || !root) return undefined;
    return {
      root,
      solutions: new Map(queue.flatMap(({ solution }) => (solution ? [[solution.domain, solution]] : []))),
    };
  }
}

/** A member's dependencies are as direct as the root's, so they are decided before those of any bundle. */
function projectsFirst(added: Solution["added"]): [string, Domain][] {
  const rankOf = ({ variant }: Domain): number => (variant.release.list.isProject ? 0 : 1);
  return [...added].sort(([, a], [, b]) => rankOf(a) - rankOf(b));
}

/** Most scopes have nothing optional and share nothing, so optional dependencies elsewhere cannot touch them. */
function isUnaffectedByOptionals({ hasOptional, added }: Solution): boolean {
  return !hasOptional && [...added.values()].every(({ variant }) => variant.publicRequirements.length === 0);
}
