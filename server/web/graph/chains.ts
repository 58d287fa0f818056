// The edges of an outline in words, and chains of them from the root.
import type { OutlineEdge, OutlineNode } from "../../resolving/outline.js";
import { shortText } from "../size-limits.js";

const MAX_STEPS = 14;
const MAX_SPEC_LENGTH = 100;

/** An edge with both its ends. */
export interface IncomingEdge {
  readonly from: number;
  readonly dependent: OutlineNode;
  readonly edge: OutlineEdge;
}

export interface ChainStep {
  readonly label: string;
  /** How the step before needs this one, where that is worth saying. */
  readonly note: string;
}

/** The edges that lead to each position. The outline is breadth first, so the first is on a shortest chain. */
export function arrivalsIn(nodes: readonly OutlineNode[]): IncomingEdge[][] {
  const arrivals = nodes.map((): IncomingEdge[] => []);
  for (const [from, dependent] of nodes.entries()) {
    for (const edge of dependent.edges) arrivals[edge.to]?.push({ from, dependent, edge });
  }
  return arrivals;
}

/** The positions from the root to this one, including both. */
export function shortestChainTo(position: number, arrivals: readonly (readonly IncomingEdge[])[]): number[] {
  const upwards = [position];
  let at = position;
  while (at !== 0) {
    at = arrivals[at]?.[0]?.from ?? 0;
    upwards.push(at);
  }
  return upwards.reverse();
}

/** As `rookery why` has it, a chain ends with the range that its last step asks for. A long one loses its middle. */
export function stepsOf(chain: readonly number[], nodes: readonly OutlineNode[]): ChainStep[] {
  const stepAt = (index: number): ChainStep => {
    const [dependent, node] = [nodes[chain[index - 1] ?? -1], nodes[chain[index] ?? -1]];
    const edge = dependent?.edges.find(({ to }) => to === chain[index]);
    const kind = edge && kindOf(edge);
    const notes = [kind !== "dependency" && kind, edge && index === chain.length - 1 && rangeOf(edge)];
    return { label: node ? labelOf(node) : "", note: notes.filter(Boolean).join(", ") };
  };
  const indexes = [...chain.keys()];
  if (chain.length <= MAX_STEPS) return indexes.map(stepAt);
  const kept = MAX_STEPS / 2 - 1;
  const gap = { label: `${chain.length - 2 * kept} more`, note: "" };
  return [...indexes.slice(0, kept).map(stepAt), gap, ...indexes.slice(-kept).map(stepAt)];
}

export function idOf({ name, version }: OutlineNode): string {
  return `${name}@${version}`;
}

/** A pasted manifest need not have a version. */
export function labelOf({ name, version, isPublished }: OutlineNode): string {
  return isPublished ? `${name} ${version}` : name;
}

export function kindOf({ kind, role }: OutlineEdge): string {
  return kind === "unmet" ? `unmet ${role}` : role;
}

export function rangeOf({ spec, overrides }: OutlineEdge): string {
  const range = shortText(spec, MAX_SPEC_LENGTH);
  return overrides === undefined ? range : `${range}, overriding ${shortText(overrides, MAX_SPEC_LENGTH)}`;
}

/** The other names that these edges import a bundle by. */
export function aliasesIn(arrivals: readonly IncomingEdge[], name: string): string[] {
  return [...new Set(arrivals.map(({ edge }) => edge.slot))].filter((slot) => slot !== name);
}
