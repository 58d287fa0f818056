import { stronglyConnected } from "./graph.js";
import type { Variant } from "./release.js";

/**
 * A bundle with its public dependencies, and theirs. How its private dependencies resolve depends on nothing else, so
 * a domain is one node of the resolution. Once interned, equal domains are the same object.
 */
export interface Domain {
  readonly variant: Variant;
  /** Its public dependencies, by slot. */
  readonly links: Map<string, Domain>;
}

/** A node that a domain sees, and the links that lead there. */
export interface VisibleNode {
  readonly domain: Domain;
  readonly via?: { readonly from: VisibleNode; readonly slot: string };
}

export function pathTo(visible: VisibleNode): string[] {
  const path = [];
  for (let { via } = visible; via; via = via.from.via) path.push(via.slot);
  return path.reverse();
}

export function follow(start: Domain, path: readonly string[]): Domain | undefined {
  return path.reduce<Domain | undefined>((domain, slot) => domain?.links.get(slot), start);
}

/** What a bundle is given by its dependent: itself, and the nearest node of each name that its links reach. */
export function viewOf(domain: Domain): Map<string, VisibleNode> {
  const self = { domain };
  const view = new Map<string, VisibleNode>([[domain.variant.name, self]]);
  const reached = new Map<Domain, VisibleNode>([[domain, self]]);
  for (const from of reached.values()) {
    for (const [slot, target] of from.domain.links) {
      const visible = { domain: target, via: { from, slot } };
      if (!view.has(slot)) view.set(slot, visible);
      if (!reached.has(target)) reached.set(target, visible);
    }
  }
  return view;
}

/** Interns domains, cycles of them too, so that they can be compared by identity. */
export class DomainTable {
  readonly #numbers = new Map<Domain, number>();
  readonly #byVariant = new Map<Variant, Map<string, Domain>>();
  readonly #linkedSlots = new Set<string>();

  /** Whether any domain has a link of this name. Most names are private, and need no search through a closure. */
  mayLink(slot: string): boolean {
    return this.#linkedSlots.has(slot);
  }

  /** Maps each draft to the one domain that equals it. Drafts may link to each other and to interned domains. */
  intern(drafts: Iterable<Domain>): Map<Domain, Domain> {
    const interned = new Map<Domain, Domain>();
    const linkedDrafts = (draft: Domain): Domain[] => [...draft.links.values()].filter((to) => !this.#numbers.has(to));
    for (const component of stronglyConnected(drafts, linkedDrafts)) {
      for (const { links } of component) for (const [slot, to] of links) links.set(slot, interned.get(to) ?? to);
      const twins = this.#findTwins(component);
      if (!twins) this.#admit(component);
      for (const draft of component) interned.set(draft, twins?.get(draft) ?? draft);
    }
    return interned;
  }

  #findTwins([draft]: readonly Domain[]): Map<Domain, Domain> | undefined {
    const known = draft && this.#byVariant.get(draft.variant);
    if (!known) return undefined;
    if ([...draft.links.values()].every((target) => this.#numbers.has(target))) {
      const twin = known.get(this.#linksKey(draft));
      return twin && new Map([[draft, twin]]);
    }
    // A cycle has no key until it is numbered, so walk it in step with each domain that it might be.
    for (const domain of known.values()) {
      const twins = this.#walkInStep(draft, domain);
      if (twins) return twins;
    }
    return undefined;
  }

  #walkInStep(start: Domain, twin: Domain): Map<Domain, Domain> | undefined {
    const twins = new Map([[start, twin]]);
    for (const [draft, domain] of twins) {
      if (draft.variant !== domain.variant || draft.links.size !== domain.links.size) return undefined;
      for (const [slot, target] of draft.links) {
        const counterpart = domain.links.get(slot);
        const expected = this.#numbers.has(target) ? target : twins.get(target);
        if (!counterpart || (expected && expected !== counterpart)) return undefined;
        if (!expected) twins.set(target, counterpart);
      }
    }
    return twins;
  }

  #admit(component: readonly Domain[]): void {
    for (const domain of component) this.#numbers.set(domain, this.#numbers.size);
    for (const domain of component) {
      const known = this.#byVariant.get(domain.variant) ?? new Map<string, Domain>();
      this.#byVariant.set(domain.variant, known.set(this.#linksKey(domain), domain));
      for (const slot of domain.links.keys()) this.#linkedSlots.add(slot);
    }
  }

  #linksKey({ links }: Domain): string {
    return [...links].map(([slot, target]) => `${slot} ${this.#numbers.get(target) ?? ""}`).join(" ");
  }
}
