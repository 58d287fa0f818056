import { type Domain, DomainTable } from "../model/domain.js";
import type { Variant } from "../model/release.js";
import { Clashes, clashesIn, type ClashTree, type Yielding } from "../npm/clashes.js";
import type { Findings } from "../npm/waivers.js";
import { Lemmas } from "../scope/lemma.js";
import type { PassContext, Problem, SearchContext } from "../scope/problem.js";
import { causesOf } from "../solver/solver.js";
import { ScopeSearch } from "./scope-search.js";

/** Each clash of a chain adds premises, which every scope above it would otherwise have to pass on. */
const MAX_INHERITED_PREMISES = 16;

/**
 * Finds in one walk the clashes that a search would prove one at a time. It only advises: whether there is an answer,
 * and which, is for the next search to say.
 */
export async function survey(
  roots: Iterable<Variant>,
  context: SearchContext,
  waived: ReadonlySet<string>,
  yielding: Yielding,
): Promise<Findings> {
  const clashes = new Clashes(yielding);
  const shared = {
    ...context,
    waived,
    domains: new DomainTable(),
    lemmas: new Lemmas(MAX_INHERITED_PREMISES),
    chosen: new Map(),
  };
  const failures: ClashTree[] = [];
  for (const owner of roots) {
    if (owner.release.refusal !== undefined) continue;
    const walk = new Survey({ ...shared, rootVariant: owner, withOptional: false, isSurvey: true }, clashes);
    const found = await walk.visit({ owner, lockedAs: context.locked.nodes.nodeOf(owner.release) });
    if (!found) return { clashes: [] };
    if (found !== "firm") failures.push(found);
  }
  const { named } = clashes;
  return failures.length > 0 ? { clashes: clashesIn(clashes.jointly(failures)) } : { clashes: [], inVain: named };
}

/** Goes depth first, so that a scope sums up its own clashes and all below it in one lemma. */
class Survey {
  readonly #visited = new Set<Domain>();

  constructor(
    private readonly context: PassContext,
    private readonly clashes: Clashes,
  ) {}

  /** Undefined if the scope has a solution, and `firm` if no peer is to blame for its failure. */
  async visit(problem: Problem): Promise<ClashTree | "firm" | undefined> {
    const scope = new ScopeSearch(problem, this.context);
    for (let hasLearned = true; hasLearned;) {
      const outcome = await scope.solve();
      hasLearned = false;
      if ("causes" in outcome) break;
      if (!problem.domain) this.#visited.add(outcome.domain);
      for (const [slot, domain] of outcome.added) {
        const { variant } = domain;
        if (this.#visited.has(domain) || variant.privateRequirements.length === 0) continue;
        this.#visited.add(domain);
        const lockedAs = this.context.locked.nodes.nodeOf(variant.release, problem.lockedAs, slot);
        const dependent = this.context.trace && outcome.choices.get(slot)?.dependent;
        const root = problem.root ?? outcome.added;
        if (await this.visit({ owner: variant, domain, dependent, root, lockedAs })) hasLearned = true;
      }
    }
    return this.#sumUp(scope);
  }

  #sumUp(scope: ScopeSearch): ClashTree | "firm" | undefined {
    const { proofs } = scope;
    if (proofs.length === 0) return undefined;
    const trees = proofs.map((proof) => this.clashes.read(proof));
    const firm = proofs[trees.indexOf("firm")];
    const lemma = scope.learn(causesOf(firm ? [firm] : proofs));
    if (firm) return "firm";
    const tree = this.clashes.anyOf(trees.filter((each) => each !== "firm"));
    if (lemma) this.clashes.explain(lemma, tree);
    return tree;
  }
}
