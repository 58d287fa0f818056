import fc from "fast-check";
import { expect, vi } from "vitest";
import { BuildFailedError, type BuildReport } from "../../../../repository/build/report.js";
import { openRepository } from "../../../../repository/index.js";
import { outputsOf, planOf, tasksToRun, type Plan } from "./model.js";
import { edit, Site, stateDamage } from "./site.js";

/** Without a `home`, it uses no cache. */
export async function build(site: Site, jobs: number, home?: string) {
  const ran: string[] = [];
  vi.stubGlobal("tasksThatRan", ran);
  vi.stubEnv("SITE_FLAVOUR", site.flavour);
  const repository = await openRepository({
    cwd: site.folder,
    storages: [{ type: "local" }],
    ...(home === undefined ? { buildCacheSize: 0 } : { home }),
  });
  const reportOf = (error: unknown): BuildReport => {
    if (error instanceof BuildFailedError) return error.report;
    throw error;
  };
  const { result, tasks } = await repository.build("default", { jobs }).catch(reportOf);
  await repository.close();
  const failures = tasks.filter(({ outcome }) => outcome === "failed").length;
  return { ran: ran.sort(), result, failures, outputs: site.outputs() };
}

const step = fc.oneof({ weight: 9, arbitrary: fc.array(edit, { minLength: 1, maxLength: 2 }) }, stateDamage);

/** After each of a series of edits, the incremental build equals a clean one, and has run just what the model says. */
export function incrementalEqualsClean(steps: number) {
  const series = fc.array(step, { maxLength: steps, size: "max" });
  return fc.asyncProperty(series, fc.constantFrom(1, 4), async (changes, jobs) => {
    const site = new Site();
    let last: Plan = new Map();
    for (const change of [[], ...changes, []]) {
      // A failed task keeps its older files, which nobody could tell from the user's once the state is lost.
      const losesState = !Array.isArray(change) && [...last.values()].every(Boolean);
      if (losesState) site.damageState(change);
      if (Array.isArray(change)) for (const one of change) site.apply(one);

      const { plan, result } = planOf(site);
      const failures = [...plan.values()].filter((work) => !work).length;
      const needed = tasksToRun(plan, losesState ? new Map() : last, site.outputs());
      const incremental = await build(site, jobs);
      const clean = await build(new Site(site.files, site.flavour), jobs);

      expect(clean).toEqual({ ran: tasksToRun(plan, new Map(), {}), result, failures, outputs: outputsOf(plan) });
      const outputs = failures > 0 ? expect.objectContaining(clean.outputs) : clean.outputs;
      expect(incremental).toEqual({ ...clean, ran: needed, outputs });
      // A failed task also holds on to the tasks that it once started.
      // One whose parameter has failed never began, and keeps its record.
      const shout = losesState ? undefined : last.get("shout");
      last = failures > 0 ? new Map([...last, ...plan]).set("shout", shout) : plan;
    }
  });
}
