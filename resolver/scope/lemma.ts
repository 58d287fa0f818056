import { type Domain, follow, viewOf } from "../model/domain.js";
import type { Bundle, Release } from "../model/release.js";
import { NOTHING, only } from "../model/value-set.js";
import type { Among, Cause, Premise } from "./cause.js";
import type { Names } from "./names.js";
import { sees } from "./rules.js";

/**
 * "This bundle's private problem has no solution while these premises hold." The premises are only those that the
 * proof used, so one failure rules out many domains, and many versions.
 */
export interface Lemma {
  /** The domain that failed. */
  readonly domain: Domain;
  readonly premises: readonly Premise[];
  /** The slots that the proof speaks of. It holds for every version that declares the same for them. */
  readonly slots: ReadonlySet<string>;
  readonly causes: readonly Cause[];
}

export class Lemmas {
  readonly #byBundle = new Map<Bundle, Lemma[]>();

  /**
   * Set once the search meets npm's fields, or a bundle that hides its own name. From then on, being handed a node can
   * mend what no free choice could, so a lemma must also say which names its bundle was not handed.
   */
  cautious = false;

  /** Sums up the proof that a scope has no solution. */
  derive(domain: Domain, causes: readonly Cause[], names: Names): void {
    const entangled = new Set(causes.flatMap(({ entangles }) => entangles));
    const premises = causes.flatMap((cause) => cause.premises);
    for (const slot of this.cautious ? entangled : []) {
      const given = names.given(slot);
      premises.push(given ? sees(given, exactly(given.domain.bundle.release)) : { kind: "lacks", slot });
    }

    const slots = new Set(entangled);
    for (const cause of causes) if ("requirement" in cause) slots.add(cause.requirement.slot);
    for (const premise of premises) {
      const slot = premise.kind === "sees" ? premise.path.at(-1) : premise.kind === "lacks" ? premise.slot : undefined;
      if (slot !== undefined) slots.add(slot);
    }
    const { bundle } = domain;
    const lemma = { domain, premises: distinct(premises), slots, causes };
    if (this.#byBundle.get(bundle)?.push(lemma) === undefined) this.#byBundle.set(bundle, [lemma]);
  }

  /** One that holds whatever the bundle is handed. */
  unconditional(bundle: Bundle): Lemma | undefined {
    return this.#byBundle.get(bundle)?.find(({ premises }) => premises.length === 0);
  }

  against(domain: Domain, rootsRelease: (slot: string) => Release | undefined): Lemma | undefined {
    let view: ReadonlyMap<string, unknown> | undefined;
    const isAmong = (release: Release, among: Among): boolean => release.isIn(among(release.list));
    const holds = (premise: Premise, lemma: Lemma): boolean => {
      switch (premise.kind) {
        case "sees": {
          const seen = follow(domain, premise.path);
          return seen !== undefined && isAmong(seen.bundle.release, premise.among);
        }
        case "lacks":
          return !(view ??= viewOf(domain)).has(premise.slot);
        case "root": {
          const release = rootsRelease(premise.slot);
          return release === undefined || isAmong(release, premise.among);
        }
        case "exact":
          return domain === lemma.domain;
      }
    };
    return this.#byBundle.get(domain.bundle)?.find((lemma) => lemma.premises.every((each) => holds(each, lemma)));
  }
}

export function exactly(release: Release): Among {
  return (list) => (list === release.list ? only(release.position) : NOTHING);
}

/** Premises are handed up from scope to scope, and would double at each diamond. */
function distinct(premises: readonly Premise[]): Premise[] {
  const seen = new Map<string, Set<Among | undefined>>();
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
