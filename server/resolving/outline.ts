import { type Dependency, isPeer } from "../../bundle/dependency.js";
import { withoutCredentials } from "../../bundle/npm-dependencies.js";
import { formatCompromises, formatOmitted, formatOtherPlatforms } from "../../resolver/explain/compromises.js";
import type { ResolvedNode } from "../../resolver/model/node.js";
import type { Requirement } from "../../resolver/model/requirement.js";
import type { Resolution } from "../../resolver/model/resolution.js";

/** What the graph page shows of a resolution, as plain data that can pass between threads. */
export interface Outline {
  /** Nearest to the root first, so the root is the first. */
  readonly nodes: readonly OutlineNode[];
  /** A sentence for each place where the resolution gives less than was asked for. */
  readonly compromises: readonly string[];
  /** The optional dependencies that are left out, each with a sentence that says why. */
  readonly omitted: readonly { readonly name: string; readonly why: string }[];
}

export interface OutlineNode {
  readonly key: string;
  readonly name: string;
  readonly version: string;
  /** False for a root that was given as a manifest. */
  readonly isPublished: boolean;
  readonly isDeprecated: boolean;
  readonly edges: readonly OutlineEdge[];
}

export interface OutlineEdge {
  /** A position in `nodes`. */
  readonly to: number;
  /** `unmet` is a peer that is linked to a version outside its range. */
  readonly kind: "private" | "public" | "unmet";
  readonly role: EdgeRole;
  /** The name that the dependent imports it by. */
  readonly slot: string;
  readonly spec: string;
  /** What the dependent asks for, if an override put `spec` in its place. */
  readonly overrides?: string | undefined;
}

type EdgeRole =
  "dependency" | "dev dependency" | "optional dependency" | "public dependency" | "peer" | "optional peer";

export function outlineOf(resolution: Resolution): Outline {
  const positions = new Map([...resolution.nodes.values()].map((node, position) => [node, position]));
  const nodes = [...positions.keys()].map((node): OutlineNode => ({
    key: node.key,
    name: node.manifest.name,
    version: node.manifest.version,
    isPublished: node.storage !== undefined,
    isDeprecated: node.manifest.deprecated !== undefined,
    edges: edgesOf(node, positions),
  }));
  const compromises = [...formatCompromises(resolution), formatOtherPlatforms(resolution)];
  return {
    nodes,
    compromises: compromises.filter((line) => line !== undefined),
    omitted: resolution.omitted.map((omitted) => ({ name: omitted.name, why: formatOmitted(omitted) })),
  };
}

function edgesOf(
  { manifest, dependencies, unmet }: ResolvedNode,
  positions: ReadonlyMap<ResolvedNode, number>,
): OutlineEdge[] {
  const written = new Map(manifest.dependencies.map(({ slot, spec }) => [slot, withoutCredentials(spec)]));
  const installed = manifest.dependencies.filter((each) => each.kinds.includes("runtime") && !isPeer(each));
  const forRuntime = new Set(installed.map(({ slot }) => slot));
  return [...dependencies].map(([slot, { dependency, node }]) => ({
    to: positions.get(node) ?? 0,
    kind: unmet.includes(slot) ? "unmet" : dependency.visibility,
    role: roleOf(dependency, manifest.isProject && !forRuntime.has(slot)),
    slot,
    spec: withoutCredentials(dependency.spec),
    overrides: (dependency as Requirement).overridden && written.get(slot),
  }));
}

function roleOf(dependency: Dependency, isForDevelopment: boolean): EdgeRole {
  if (isPeer(dependency)) return dependency.need === "required" ? "peer" : "optional peer";
  if (isForDevelopment) return "dev dependency";
  if (dependency.need === "optional") return "optional dependency";
  return dependency.visibility === "public" ? "public dependency" : "dependency";
}
