import { printable, quote, RookeryError } from "../../bundle/errors.js";
import { splitAtVersion } from "../../bundle/identifier.js";
import type { Reason } from "../model/fact.js";
import type { ResolvedNode } from "../model/node.js";
import type { Resolution, Why } from "../model/resolution.js";
import { formatOmitted } from "./compromises.js";

/** A `Why` with no cycles in it. The keys are those of `resolution.toJSON()`. */
export interface WhyJson {
  readonly key: string;
  readonly id: string;
  /** Identifiers, from the root to the node. */
  readonly paths: readonly (readonly string[])[];
  readonly morePaths: boolean;
  readonly notNewer: readonly Reason[];
}

/** For each node of a name: the paths to it, and why it is not newer. Throws `BUNDLE_NOT_FOUND` if there is none. */
export function formatWhy(resolution: Resolution, name: string): string {
  const format = (why: Why): string => formatExplanation({ ...jsonOf(why), described: why.paths.map(formatPath) });
  return whyPresent(resolution, name).map(format).join("\n\n");
}

/** The same as data. */
export function whyToJson(resolution: Resolution, name: string): WhyJson[] {
  return whyPresent(resolution, name).map(jsonOf);
}

function jsonOf({ node, paths, morePaths, notNewer }: Why): WhyJson {
  return {
    key: node.key,
    id: node.id.toString(),
    paths: paths.map((path) => path.map(({ id }) => id.toString())),
    morePaths,
    notNewer: notNewer.map(({ reason, facts }) => ({ reason, facts })),
  };
}

function whyPresent(resolution: Resolution, name: string): Why[] {
  const found = resolution.why(name);
  if (found.length > 0) return found;

  const [packageName] = splitAtVersion(name);
  const omissions = resolution.omitted.filter((omitted) => omitted.name === packageName).map(formatOmitted);
  const others = new Set(resolution.why(packageName).map(({ node }) => node.id.toString()));
  const absence = `${quote(name)} is not in the graph of ${resolution.root.id.toString()}`;
  throw new RookeryError("BUNDLE_NOT_FOUND", absence, {
    lines: omissions,
    hint: others.size > 0 ? `The graph has ${[...others].join(", ")}.` : undefined,
  });
}

/** One node, be it a resolution's or a lock's. `described` has each of its paths in words. */
export function formatExplanation(
  { key, paths, described, morePaths, notNewer }: WhyJson & { readonly described: readonly string[] },
  ifNewest = "There is no newer release.",
): string {
  const lines = [
    ...described,
    ...(morePaths ? ["(there may be more paths)"] : []),
    ...notNewer.map(({ reason }) => `Not newer: ${reason}`),
    ...(notNewer.length === 0 && paths[0]?.length !== 1 ? [ifNewest] : []),
  ];
  return [key, ...lines].map(printable).join("\n  ");
}

/** A path ends with what its last step asked for. */
function formatPath(path: readonly ResolvedNode[]): string {
  const [dependent, target] = [path.at(-2), path.at(-1)];
  if (!dependent) return "It is the root.";
  const edges = [...dependent.dependencies.values()].filter(({ node }) => node === target);
  const asked = edges.map(({ dependency: { slot, spec } }) =>
    dependent.unmet.includes(slot) ? `unmet peer, needs ${spec}` : spec,
  );
  return `${path.map(labelOf).join(" → ")} (${asked.join("; ")})`;
}

/** A member that has no name goes by its path. */
function labelOf({ id, locator, manifest }: ResolvedNode): string {
  const isNameless = locator?.type === "link" && locator.path !== "." && manifest.json.name !== id.packageName;
  return isNameless ? `./${locator.path}` : id.toString();
}
