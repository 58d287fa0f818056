import { failedCondition } from "../../bundle/platform.js";
import { needOf } from "../explain/proof.js";
import type { Domain } from "../model/domain.js";
import type { Fact } from "../model/fact.js";
import { breadthFirst } from "../model/graph.js";
import { amended, type Requirement } from "../model/requirement.js";
import type { SolvedScopes } from "../scope/problem.js";

export interface DomainEdge {
  readonly from: Domain;
  readonly requirement: Requirement;
  readonly to: Domain;
}

/** The solved scopes as one graph of domains, with both public and private edges. */
export class DomainGraph {
  readonly root: Domain;
  /** Every domain, nearest first, on whatever platform it runs. */
  readonly domains: readonly Domain[];
  readonly #edges = new Map<Domain, DomainEdge[]>();
  #twins = new Map<Domain, Domain>();
  /**
   * The domains that cannot run on this platform. One that only requires such a domain maps to the edge that leads
   * there.
   */
  readonly #misfits = new Map<Domain, DomainEdge | undefined>();

  constructor(private readonly answer: SolvedScopes) {
    this.root = answer.root.domain;
    const reach = (): Domain[] => [...breadthFirst([this.root], (from) => this.edgesOf(from).map(({ to }) => to))];
    this.domains = reach();
    if (this.root.variant.overrides.vary) {
      this.#twins = twinsAmong(this.domains, (domain) => this.edgesOf(domain));
      this.#edges.clear();
      this.domains = reach();
    }
    this.#findMisfits();
  }

  /** The domain that stands for this one in the graph. */
  representative(domain: Domain): Domain {
    const { external, selection } = domain.variant.release.list;
    return external && external === selection.workspace?.root ? this.root : (this.#twins.get(domain) ?? domain);
  }

  /** Sorted by slot. */
  edgesOf(from: Domain): readonly DomainEdge[] {
    let edges = this.#edges.get(from);
    if (edges) return edges;
    const privateLinks = this.answer.solutions.get(from)?.privateLinks;
    edges = from.variant.requirements.flatMap((requirement) => {
      const to = (requirement.visibility === "public" ? from.links : privateLinks)?.get(requirement.slot);
      return to ? [{ from, requirement: asDeclared(requirement), to: this.representative(to) }] : [];
    });
    this.#edges.set(
      from,
      edges.sort((a, b) => (a.requirement.slot < b.requirement.slot ? -1 : 1)),
    );
    return edges;
  }

  fitsPlatform(domain: Domain): boolean {
    return !this.#misfits.has(domain);
  }

  /** The required dependencies that lead from a misfit to the version that is for another platform. */
  whyMisfit(domain: Domain): Fact[] {
    const facts: Fact[] = [];
    let culprit = domain;
    for (let edge; (edge = this.#misfits.get(culprit)); culprit = edge.to) {
      facts.push(needOf(edge.from.variant.release, edge.requirement));
    }
    return [...facts, ...ownMisfit(culprit)];
  }

  /** A version's platform is never a reason to take another, so this comes after the search. */
  #findMisfits(): void {
    for (const domain of this.domains) if (ownMisfit(domain).length > 0) this.#misfits.set(domain, undefined);
    if (this.#misfits.size === 0) return;
    const requiredBy = new Map<Domain, DomainEdge[]>();
    for (const edge of this.domains.flatMap((domain) => this.edgesOf(domain))) {
      if (edge.requirement.need !== "required") continue;
      if (requiredBy.get(edge.to)?.push(edge) === undefined) requiredBy.set(edge.to, [edge]);
    }
    for (const misfit of this.#misfits.keys()) {
      for (const edge of requiredBy.get(misfit) ?? [])
        if (!this.#misfits.has(edge.from)) this.#misfits.set(edge.from, edge);
    }
  }
}

/** Undoes what was changed only for the search: a member's peers are public again, and excused ones required. */
function asDeclared(requirement: Requirement): Requirement {
  const { exported, excused } = requirement;
  if (!exported && !excused) return requirement;
  return amended(requirement, { visibility: "public", need: excused ? "required" : requirement.need });
}

function ownMisfit({ variant: { name, release } }: Domain): Fact[] {
  const manifest = release.candidate?.manifest;
  if (!manifest || manifest.isProject || release.list.selection.platforms) return [];
  const [condition, { platform }] = [manifest.platform, release.list.selection];
  const field = failedCondition(condition, platform);
  if (field !== "os" && field !== "cpu" && field !== "libc") return [];
  const { version } = release;
  return [{ kind: "platform", bundle: name, version, field, allowed: condition[field] ?? [], actual: platform[field] }];
}

/**
 * Nested overrides split a domain even where they change nothing below it, which would make a second React of it.
 * This maps each domain to the first that has the same release and, all the way down, the same dependencies.
 */
function twinsAmong(
  domains: readonly Domain[],
  edgesOf: (domain: Domain) => readonly DomainEdge[],
): Map<Domain, Domain> {
  const numbers = new Map(domains.map((domain, number) => [domain, number]));
  const group = (keyOf: (domain: Domain) => unknown): [Map<Domain, Domain>, number] => {
    const firsts = new Map(domains.toReversed().map((domain) => [keyOf(domain), domain]));
    return [new Map(domains.map((domain) => [domain, firsts.get(keyOf(domain)) ?? domain])), firsts.size];
  };
  let [twins, count] = group(({ variant }) => variant.release);
  const numberOf = (domain: Domain): number => numbers.get(twins.get(domain) ?? domain) ?? -1;
  for (let before = 0; count > before;) {
    before = count;
    [twins, count] = group((domain) =>
      [numberOf(domain), ...edgesOf(domain).map(({ requirement, to }) => `${requirement.slot} ${numberOf(to)}`)].join(),
    );
  }
  return twins;
}
