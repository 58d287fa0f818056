import { type Domain, follow, viewOf, type VisibleNode } from "../model/domain.js";
import type { Release, Variant } from "../model/release.js";
import { NOTHING, type ValueSet } from "../model/value-set.js";
import { type Cause, exactly, type Lemma, type Premise, type ReleaseFilter, sees } from "./cause.js";

/** What the search has learned from the scopes that failed. */
export class Lemmas {
  readonly #byVariant = new Map<Variant, Lemma[]>();

  /**
   * Set once the search meets npm's fields, or a bundle that depends on its own name. A given node may then satisfy what
   * no offered release can. So a lemma also records, for each tied slot, what was given or that nothing was.
   */
  recordsMissingNames = false;

  /** A lemma that takes over more than `maxInherited` premises from the scopes below holds for its own domain only. */
  constructor(private readonly maxInherited = Infinity) {}

  /** Sums up the proof that a scope has no solution. */
  derive(domain: Domain, causes: readonly Cause[], givenAt: (slot: string) => VisibleNode | undefined): Lemma {
    const tied = new Set(causes.flatMap(({ tiedSlots }) => tiedSlots));
    const premises = causes.flatMap((cause) => cause.premises);
    for (const slot of this.recordsMissingNames ? tied : []) {
      const given = givenAt(slot);
      premises.push(given ? sees(given, exactly(given.domain.variant.release)) : { kind: "not-given", slot });
    }

    const slots = new Set(tied);
    for (const cause of causes) if ("requirement" in cause) slots.add(cause.requirement.slot);
    for (const premise of premises) {
      const slot =
        premise.kind === "sees" ? premise.path.at(-1) : premise.kind === "not-given" ? premise.slot : undefined;
      if (slot !== undefined) slots.add(slot);
    }
    const { variant } = domain;
    const inherited = causes.flatMap((cause) => (cause.kind === "consequence" ? cause.premises : []));
    const kept: Premise[] =
      inherited.length > this.maxInherited && distinct(inherited).length > this.maxInherited
        ? [{ kind: "exact" }, ...premises.filter(({ kind }) => kind === "root")]
        : premises;
    const lemma = { domain, premises: distinct(kept), slots, causes };
    if (this.#byVariant.get(variant)?.push(lemma) === undefined) this.#byVariant.set(variant, [lemma]);
    return lemma;
  }

  /** A lemma with no premises, which holds whatever the bundle is given. */
  unconditional(variant: Variant): Lemma | undefined {
    return this.#byVariant.get(variant)?.find(({ premises }) => premises.length === 0);
  }

  /** A lemma whose premises all hold for this domain. */
  against(domain: Domain, rootsRelease: (slot: string) => Release | undefined): Lemma | undefined {
    let view: ReadonlyMap<string, unknown> | undefined;
    const isAmong = (release: Release, among: ReleaseFilter): boolean => release.isIn(among(release.list));
    const holds = (premise: Premise, lemma: Lemma): boolean => {
      switch (premise.kind) {
        case "sees": {
          const seen = follow(domain, premise.path);
          return seen !== undefined && isAmong(seen.variant.release, premise.among);
        }
        case "not-given":
          return !(view ??= viewOf(domain)).has(premise.slot);
        case "root": {
          const release = rootsRelease(premise.slot);
          return release === undefined || isAmong(release, premise.among);
        }
        case "exact":
          return domain === lemma.domain;
      }
    };
    return this.#byVariant.get(domain.variant)?.find((lemma) => lemma.premises.every((each) => holds(each, lemma)));
  }
}

/** Premises are passed up from scope to scope, and would double at each diamond. */
function distinct(premises: readonly Premise[]): Premise[] {
  const seen = new Map<string, Set<ReleaseFilter | undefined>>();
  return premises.filter((premise) => {
    const place = "path" in premise ? premise.path.join(" ") : "slot" in premise ? premise.slot : "";
    const key = `${premise.kind} ${place}`;
    const among = "among" in premise ? premise.among : undefined;
    const known = seen.get(key) ?? new Set();
    if (known.has(among)) return false;
    seen.set(key, known.add(among));
    return true;
  });
}

interface Leaf {
  readonly cause: Cause;
  /** The versions of the scope's owner that the cause holds for. */
  readonly ownerVersions: ValueSet;
}

/** The causes, and those of all lemmas behind them. */
export function flatten(causes: readonly Cause[]): Leaf[] {
  const lemmas = new Map<Lemma, ValueSet>();
  const collect = (found: readonly Cause[]): void => {
    for (const cause of found) {
      if (cause.kind === "consequence") lemmas.set(cause.lemma, (lemmas.get(cause.lemma) ?? NOTHING) | cause.versions);
    }
  };
  collect(causes);
  for (const lemma of lemmas.keys()) collect(lemma.causes);
  return [
    [causes, NOTHING] as const,
    ...[...lemmas].map(([lemma, versions]) => [lemma.causes, versions] as const),
  ].flatMap(([found, ownerVersions]) =>
    found
      .flatMap((cause) => (cause.kind === "consequence" ? cause.links() : cause))
      .map((cause) => ({ cause, ownerVersions })),
  );
}
