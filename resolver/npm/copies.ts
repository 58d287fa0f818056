// An optional peer that one scope has and another lacks makes two domains of one release, where npm has one folder. The
// search then runs again, and each scope that lacked the peer may borrow the node that the other has.
import { type Domain, viewOf } from "../model/domain.js";
import type { Release } from "../model/release.js";
import type { Solution, SolvedScopes } from "../scope/problem.js";

/** Linking one bundle's peer may split its neighbour, which the next round mends. Real chains are short. */
const MAX_ROUNDS = 4;

type NodesBySlot = ReadonlyMap<string, Domain>;

/** The domains of an answer that could be one, as they agree on every name that both are given. */
export class Copies {
  /** How many nodes there are beyond one for each release. Overrides alone make no further node here. */
  readonly surplus: number = 0;
  /** For each domain that lacks a name: all that it and those that agree with it are given. */
  readonly #wanted = new Map<Domain, NodesBySlot>();

  constructor(private readonly answer: SolvedScopes) {
    const byRelease = new Map<Release, Domain[]>();
    for (const domain of domainsIn(answer)) {
      const { release } = domain.variant;
      if (byRelease.get(release)?.push(domain) === undefined) byRelease.set(release, [domain]);
    }
    for (const domains of byRelease.values()) {
      if (domains.length < 2) continue;
      const given = new Map(domains.map((domain) => [domain, givenTo(domain)]));
      this.surplus += new Set(Array.from(given.values(), describe)).size - 1;
      this.#join(given);
    }
  }

  get mayShrink(): boolean {
    return this.#wanted.size > 0;
  }

  /** Whether a scope would only come to the same solution again, now that the root has these nodes. */
  leaveAlone({ added }: Solution, root: NodesBySlot): boolean {
    const isSameAtRoot = (slot: string): boolean => root.get(slot) === this.answer.root.added.get(slot);
    return [...added.values()].every(
      (domain) =>
        !this.#wanted.has(domain) && domain.variant.publicRequirements.every(({ slot }) => isSameAtRoot(slot)),
    );
  }

  /** The nodes that a scope may borrow, given its solution in this answer. What it has borrowed is among them. */
  borrowableIn({ added }: Solution): NodesBySlot {
    const lastToFirst = [...added.values()].reverse();
    return new Map(lastToFirst.flatMap((domain) => [...(this.#wanted.get(domain) ?? domain.links)]));
  }

  #join(copies: ReadonlyMap<Domain, NodesBySlot>): void {
    const unions: Map<string, Domain>[] = [];
    const joined = Array.from(copies, ([domain, given]) => {
      const known = unions.find((each) => agree(each, given));
      const union = known ?? new Map<string, Domain>();
      if (!known) unions.push(union);
      // A lock tolerates its clashes in every scope, so borrowing one would make a locked answer differ from a fresh one.
      for (const [slot, node] of given) if (!union.has(slot) && !seesClash(node)) union.set(slot, node);
      return { domain, given, union };
    });
    for (const { domain, given, union } of joined) {
      if ([...union.keys()].some((slot) => !given.has(slot))) this.#wanted.set(domain, new Map([...given, ...union]));
    }
  }
}

/** The answer with the fewest copies among those that `solveAgain` leads to. None gives up anything for that. */
export async function withFewestCopies(
  first: SolvedScopes,
  solveAgain: (settled: SolvedScopes, copies: Copies) => Promise<SolvedScopes | undefined>,
): Promise<SolvedScopes> {
  let last = { answer: first, copies: new Copies(first) };
  let best = last;
  for (let round = 0; round < MAX_ROUNDS && last.copies.mayShrink; round++) {
    const answer = await solveAgain(last.answer, last.copies);
    if (!answer || !isSubset(termsOf(answer), termsOf(first))) break;
    const isStuck = isSubset(domainsIn(answer), domainsIn(last.answer));
    last = { answer, copies: new Copies(answer) };
    if (last.copies.surplus < best.copies.surplus) best = last;
    if (isStuck) break;
  }
  return best.answer;
}

/** Whether two domains of one release differ at most in names that only one of them is given. */
export function couldBeOne(first: Domain, second: Domain): boolean {
  return first === second || agree(givenTo(first), givenTo(second));
}

function givenTo(domain: Domain): NodesBySlot {
  return new Map([...viewOf(domain)].flatMap(([slot, visible]) => (visible.via ? [[slot, visible.domain]] : [])));
}

function seesClash(domain: Domain): boolean {
  return [...viewOf(domain).values()].some(({ domain: { variant, links } }) =>
    variant.publicRequirements.some((peer) => links.get(peer.slot)?.variant.release.meets(peer) === false),
  );
}

function agree(first: NodesBySlot, second: NodesBySlot): boolean {
  return [...first].every(([slot, node]) => (second.get(slot) ?? node).variant.release === node.variant.release);
}

function describe(given: NodesBySlot): string {
  return Array.from(given, ([slot, { variant }]) => `${slot} ${variant.release.address}`)
    .sort()
    .join();
}

function domainsIn({ solutions }: SolvedScopes): Set<Domain> {
  const domains = new Set<Domain>();
  for (const { added } of solutions.values()) for (const domain of added.values()) domains.add(domain);
  return domains;
}

/** What a user accepts with an answer: its releases, its unmet peers and what it leaves out. */
function termsOf(answer: SolvedScopes): Set<Release | string> {
  const terms = new Set<Release | string>();
  for (const domain of domainsIn(answer)) {
    const { release, requirements } = domain.variant;
    const { privateLinks, omissions = [] } = answer.solutions.get(domain) ?? {};
    terms.add(release);
    for (const requirement of requirements) {
      const peer =
        requirement.need === "if-present"
          ? (domain.links.get(requirement.slot) ?? privateLinks?.get(requirement.slot))
          : undefined;
      if (peer && !peer.variant.release.meets(requirement))
        terms.add(`${release.address} clashes with ${requirement.slot}`);
    }
    for (const { dependent, requirement } of omissions)
      terms.add(`${dependent.release.address} omits ${requirement.slot}`);
  }
  return terms;
}

function isSubset<Item>(these: ReadonlySet<Item>, those: ReadonlySet<Item>): boolean {
  return [...these].every((item) => those.has(item));
}
