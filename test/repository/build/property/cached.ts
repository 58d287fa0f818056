import fc from "fast-check";
import { expect } from "vitest";
import { temporaryFolder } from "../../../support/bundles.js";
import { build } from "./incremental.js";
import { outputsOf, planOf } from "./model.js";
import { edit, Site } from "./site.js";

const step = fc.oneof(
  { weight: 3, arbitrary: fc.array(edit, { minLength: 1, maxLength: 2 }) },
  fc.record({ goBackTo: fc.nat(20), isNewCheckout: fc.boolean() }),
);

/**
 * Edits a site, goes back to its earlier states, and checks them out anew, all with one cache. Each build equals what
 * the model says of a clean one, and a state that has been built before runs nothing.
 */
export function cachedEqualsClean(steps: number) {
  const series = fc.array(step, { maxLength: steps, size: "max" });
  return fc.asyncProperty(series, fc.constantFrom(1, 4), async (changes, jobs) => {
    const home = temporaryFolder();
    const states: Pick<Site, "files" | "folders" | "flavour">[] = [];
    let site = new Site();
    for (const change of [[], ...changes, { goBackTo: 0, isNewCheckout: true }]) {
      const earlier = Array.isArray(change) ? undefined : states[change.goBackTo % states.length];
      if (Array.isArray(change)) for (const one of change) site.apply(one);
      else if (change.isNewCheckout) site = new Site();
      if (earlier) site.checkOut(earlier);

      const { plan, result } = planOf(site);
      const failures = [...plan.values()].filter((work) => !work).length;
      const built = await build(site, jobs, home);
      expect(built).toEqual({
        result,
        failures,
        outputs: failures > 0 ? expect.objectContaining(outputsOf(plan)) : outputsOf(plan),
        ran: earlier && failures === 0 ? [] : expect.any(Array),
      });
      states.push({ files: new Map(site.files), folders: new Set(site.folders), flavour: site.flavour });
    }
  });
}
