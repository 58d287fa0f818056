// Finds what `npm install` would leave out, since npm does not read `rookery.dependencies`.
import { type DeclaredDependency, isPeer } from "../../../bundle/dependency.js";
import type { BundleRecord } from "../../catalog/records.js";
import type { PageRequest } from "../page.js";
import { type FoundVersion, versionIn, versionsOf } from "./find.js";
import { readManifest } from "./manifest-fields.js";

export interface LeftOut {
  readonly slots: readonly string[];
  /** The dependency that needs them. Undefined if the version itself does. */
  readonly neededBy: string | undefined;
}

const MAX_LOOKUPS = 200;

/** The case nearest to the root. It follows only bundles that were published here, so it waits for no upstream. */
export async function findLeftOut({ services, caller }: PageRequest, root: FoundVersion): Promise<LeftOut | undefined> {
  const asked = new Set<string>();
  const reached = [root];
  for (const found of reached) {
    const { dependencies = [] } = readManifest(found.manifest, found.bundle.name, found.record.version);
    const installed = dependencies.filter(isInstalledByNpm);
    const slots = new Set(dependencies.filter(({ npm, kinds }) => !npm && kinds.includes("runtime")).map(slotOf));
    for (const { slot } of installed) slots.delete(slot);
    if (slots.size > 0) return { slots: [...slots], neededBy: found === root ? undefined : found.bundle.name };
    for (const dependency of installed) {
      const question = `${dependency.name} ${dependency.spec}`;
      if (asked.has(question) || asked.size === MAX_LOOKUPS) continue;
      asked.add(question);
      const bundle = await services.bundles.findPublished(dependency.name, caller);
      const chosen = bundle && npmChoiceIn(bundle, dependency);
      if (chosen) reached.push(chosen);
    }
  }
  return undefined;
}

function isInstalledByNpm(entry: DeclaredDependency): boolean {
  return entry.npm && entry.kinds.includes("runtime") && (entry.need === "required" || !isPeer(entry));
}

function slotOf({ slot }: DeclaredDependency): string {
  return slot;
}

/** `latest` if the range allows it, and otherwise the newest version that it does. */
function npmChoiceIn(bundle: BundleRecord, { ranges: [range] }: DeclaredDependency): FoundVersion | undefined {
  if (!range) return undefined;
  const preferred = [bundle.tags.get("latest") ?? "", ...versionsOf(bundle).map(({ version }) => version)];
  const wanted = range.tag ?? preferred.find((version) => range.includes(version));
  return wanted === undefined ? undefined : versionIn(bundle, wanted);
}
