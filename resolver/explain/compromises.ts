// The warnings for a resolution that gives less than was asked for.
import { formatIgnored } from "../../bundle/npm-dependencies.js";
import type { HeldBack } from "../model/fact.js";
import type { ResolvedNode } from "../model/node.js";
import type { Omitted, Resolution } from "../model/resolution.js";

const MAX_NAMES = 3;

/**
 * A line for each dependency that is held back, each optional one that could not be had, each unmet peer, and each
 * bundle with entries that cannot be read.
 */
export function formatCompromises({ heldBack, omitted, nodes }: Resolution): string[] {
  const lines = [
    ...heldBack.map(formatHeldBack),
    ...omitted.filter(({ forOtherPlatform }) => !forOtherPlatform).map(formatOmitted),
    ...[...nodes.values()].flatMap((node) => node.unmet.map((slot) => formatUnmetPeer(node, slot))),
    ...[...nodes.values()].flatMap(formatUnreadEntries),
  ];
  // A bundle that is in the graph in several domains may miss the same peer in each.
  return [...new Set(lines)];
}

/** One line at most, as only the publisher can mend them. A project's own are named where its manifest is read. */
export function formatUnreadEntries({ manifest }: ResolvedNode): string[] {
  const [first, ...others] = manifest.isProject ? [] : formatIgnored(manifest);
  if (first === undefined) return [];
  return [others.length === 0 ? first : `${first} (and ${others.length} more)`];
}

/** One line for all that is merely meant for other platforms: a native bundle leaves out dozens, and rightly. */
export function formatOtherPlatforms({ omitted }: Resolution): string | undefined {
  const names = [...new Set(omitted.filter(({ forOtherPlatform }) => forOtherPlatform).map(({ name }) => name))];
  if (names.length === 0) return undefined;
  const more = names.length > MAX_NAMES ? ` and ${names.length - MAX_NAMES} more` : "";
  return `left out as meant for other platforms: ${names.slice(0, MAX_NAMES).join(", ")}${more}`;
}

export function formatOmitted({ dependent, name, range, reason }: Omitted): string {
  return `${name} ${range}, an optional dependency of ${dependent}, is left out: ${reason}`;
}

function formatHeldBack({ name, version, best, reason }: HeldBack): string {
  return `${name} is held back at ${version}, though ${best} is in range: ${reason}`;
}

export function formatUnmetPeer({ id, manifest, dependencies }: ResolvedNode, slot: string): string {
  const edge = dependencies.get(slot);
  const { spec = "*" } = edge?.dependency ?? manifest.dependencies.find((each) => each.slot === slot) ?? {};
  const outcome = edge ? `but got ${edge.node.id.toString()}` : "which nothing provides to it";
  return `unmet peer: ${id.toString()} needs ${slot} ${spec}, ${outcome}`;
}
