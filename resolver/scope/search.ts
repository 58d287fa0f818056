import { type Domain, DomainTable } from "../model/domain.js";
import type { Bundle, ReleaseList } from "../model/release.js";
import { NOTHING, only, type ValueSet } from "../model/value-set.js";
import { Lemmas } from "./lemma.js";
import type { PassContext, Problem, SearchContext, Solution } from "./problem.js";
import { type Conflict, Scope } from "./scope.js";

/** A valid resolution: the root's solution, and that of every domain with private dependencies. */
export interface SolvedScopes {
  readonly root: Solution;
  readonly solutions: ReadonlyMap<Domain, Solution>;
}

/** One scope in one pass. */
interface ScopeTask {
  readonly problem: Problem;
  /** Kept only once it has needed a repair, as it may well need another. */
  scope?: Scope;
  /** The tasks that added its owner. */
  readonly dependents: Set<ScopeTask>;
  solution?: Solution | undefined;
}

/**
 * Solves scope after scope, breadth first, each on the assumption that its members' private problems have solutions.
 * Where one has none, its lemma sends the scopes above back to work. A bundle met again is not solved again, so a
 * cycle stands unless something in it fails.
 */
export class Search {
  readonly #domains = new DomainTable();
  readonly #lemmas = new Lemmas();

  constructor(
    private readonly resources: SearchContext,
    private readonly waived: ReadonlySet<string>,
  ) {}

  /** The best answer with no optional dependencies. */
  required(root: Bundle): Promise<SolvedScopes | Conflict> {
    return this.#untilClean(root, undefined);
  }

  /** Adds the optional dependencies that change no version of the answer. */
  async withOptional(answer: SolvedScopes): Promise<SolvedScopes> {
    if (![...answer.solutions.values()].some(({ hasOptional }) => hasOptional)) return answer;
    const outcome = await this.#untilClean(answer.root.domain.bundle, answer);
    return "causes" in outcome ? answer : outcome;
  }

  /**
   * A pass that had to repair something shared versions with scopes that are now gone. So passes repeat until one
   * meets no failure, and the answer does not depend on the wrong turns taken on the way.
   */
  async #untilClean(root: Bundle, settled: SolvedScopes | undefined): Promise<SolvedScopes | Conflict> {
    for (;;) {
      const outcome = await this.#pass(root, settled);
      if (outcome) return outcome;
    }
  }

  async #pass(owner: Bundle, earlier: SolvedScopes | undefined): Promise<SolvedScopes | Conflict | undefined> {
    const chosen = new Map<ReleaseList, ValueSet>();
    const surroundings: PassContext = {
      ...this.resources,
      rootBundle: owner,
      domains: this.#domains,
      lemmas: this.#lemmas,
      waived: this.waived,
      withOptional: earlier !== undefined,
      chosen,
    };
    const newTask = (problem: Problem): ScopeTask => {
      const { domain, settled } = problem;
      const solution = settled && settled.domain === domain && isFinal(settled) ? settled : undefined;
      return { problem, solution, dependents: new Set() };
    };

    const { nodes } = this.resources.catalog.selection.locked;
    const first = newTask({ owner, settled: earlier?.root, lockedAs: nodes.nodeOf(owner.release) });
    const tasks = new Map<Domain, ScopeTask>();
    const [queue, repairs]: [ScopeTask[], ScopeTask[]] = [[first], []];
    let root: Solution | undefined;
    let isClean = true;
    for (let next = 0, task; (task = repairs.pop() ?? queue[next++]);) {
      const outcome = task.solution ?? (await (task.scope ?? new Scope(task.problem, surroundings)).solve());
      if ("causes" in outcome) {
        if (task === first) return outcome;
        isClean = false;
        for (const dependent of task.dependents) {
          if (![...(dependent.solution?.added.values() ?? [])].some((added) => added === task.problem.domain)) continue;
          dependent.solution = undefined;
          dependent.scope ??= new Scope(dependent.problem, surroundings);
          repairs.push(dependent);
        }
        continue;
      }
      task.solution = outcome;
      if (task === first) root = outcome;
      for (const [slot, domain] of task === first ? projectsFirst(outcome.added) : outcome.added) {
        const { list, position } = domain.bundle.release;
        chosen.set(list, (chosen.get(list) ?? NOTHING) | only(position));
        if (domain === root?.domain || domain.bundle.privateRequirements.length === 0) continue;
        let member = tasks.get(domain);
        if (!member) {
          // An optional link makes it a new domain, which inherits what was settled in its place.
          const before = task.problem.settled?.added.get(slot);
          const settled = earlier?.solutions.get(domain) ?? (before && earlier?.solutions.get(before));
          member = newTask({
            owner: domain.bundle,
            domain,
            root: root?.added,
            settled: settled?.domain.bundle === domain.bundle ? settled : undefined,
            lockedAs: nodes.nodeOf(domain.bundle.release, task.problem.lockedAs, slot),
          });
          tasks.set(domain, member);
          queue.push(member);
        }
        member.dependents.add(task);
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
  const rankOf = ({ bundle }: Domain): number => (bundle.release.list.isProject ? 0 : 1);
  return [...added].sort(([, a], [, b]) => rankOf(a) - rankOf(b));
}

/** Most scopes have nothing optional and share nothing, so optional dependencies elsewhere cannot touch them. */
function isFinal({ hasOptional, added }: Solution): boolean {
  return !hasOptional && [...added.values()].every(({ bundle }) => bundle.publicRequirements.length === 0);
}
