import { formatCompromises, formatOtherPlatforms } from "../../resolver/explain/compromises.js";
import type { Resolution } from "../../resolver/model/resolution.js";

/** What the graph page shows of a resolution, as plain data that can pass between threads. */
export interface Outline {
  /** Nearest to the root first, so the root is the first. */
  readonly nodes: readonly OutlineNode[];
  /** A sentence for each place where the resolution gives less than was asked for. */
  readonly compromises: readonly string[];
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
}

export function outlineOf(resolution: Resolution): Outline {
  const positions = new Map([...resolution.nodes.values()].map((node, position) => [node, position]));
  const nodes = [...positions.keys()].map(({ key, manifest, storage, dependencies, unmet }): OutlineNode => ({
    key,
    name: manifest.name,
    version: manifest.version,
    isPublished: storage !== undefined,
    isDeprecated: manifest.deprecated !== undefined,
    edges: [...dependencies].map(([slot, { dependency, node }]) => ({
      to: positions.get(node) ?? 0,
      kind: unmet.includes(slot) ? "unmet" : dependency.visibility,
    })),
  }));
  const compromises = [...formatCompromises(resolution), formatOtherPlatforms(resolution)];
  return { nodes, compromises: compromises.filter((line) => line !== undefined) };
}
