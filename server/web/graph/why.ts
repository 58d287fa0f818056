// Says why a bundle is in a graph: who needs it, and the chains from the root, which are those of `rookery why`.
import { pathsTo } from "../../../resolver/model/paths.js";
import type { Outline, OutlineNode } from "../../resolving/outline.js";
import { choosePage, firstFitting, paginate } from "../size-limits.js";
import { arrivalsIn, type ChainStep, idOf, type IncomingEdge, kindOf, labelOf, rangeOf, stepsOf } from "./chains.js";
import { versionsIn, wantedBy } from "./find.js";
import { draw } from "./picture/draw.js";
import { FIRST_CHAINS, type Picture, WHOLE_GRAPH } from "./picture/picture.js";

const CHAINS_BYTES = 20_000;
const PAGE_LIMITS = { items: 50, bytes: 15_000 };
const ROW_BYTES = 120;
const MAX_OTHER_VERSIONS = 10;

export interface Presence {
  readonly name: string;
  readonly version: string;
  readonly isRoot: boolean;
  /** How often it is there, each time with other peers. */
  readonly copies: number;
  readonly otherVersions: readonly string[];
  readonly dependents: {
    readonly total: number;
    readonly page: number;
    readonly pages: number;
    readonly rows: readonly DependentRow[];
  };
  readonly chains: readonly (readonly ChainStep[])[];
  readonly moreChains: boolean;
  readonly picture: Picture;
}

interface DependentRow {
  readonly label: string;
  /** Undefined for a pasted manifest. */
  readonly id: string | undefined;
  readonly range: string;
  readonly kind: string;
}

interface PathStop {
  readonly position: number;
  readonly dependencies: Map<string, { readonly node: PathStop }>;
}

/** Undefined unless the text names exactly one version in the graph. */
export function explain(outline: Outline, text: string, wantedPage = 1): Presence | undefined {
  const { nodes } = outline;
  const wanted = wantedBy(text);
  const all = versionsIn(nodes, arrivalsIn(nodes));
  const named = all.filter(({ node, names }) => names.includes(wanted.name) && wanted.includes(node.version));
  const found = named.length === 1 ? named[0] : named.find(({ node }) => idOf(node) === text);
  if (!found || wanted.mistake !== undefined) return undefined;

  const { name, version } = found.node;
  const rows = distinct(found.arrivals.map((arrival) => rowOf(arrival, name)));
  const bytesOf = (row: DependentRow): number => ROW_BYTES + Object.values(row).join().length;
  const { items, page, pages } = choosePage(paginate(rows, { ...PAGE_LIMITS, bytesOf }), wantedPage);
  const { paths, morePaths } = chainsTo(found.positions, nodes);
  const described = distinct(paths.map((path) => stepsOf(path, nodes)));
  const chains = firstFitting(described, CHAINS_BYTES, (steps) => steps.flatMap(({ label, note }) => [label, note]));
  const others = all.filter((other) => other !== found && other.node.name === name).slice(0, MAX_OTHER_VERSIONS);
  return {
    name,
    version,
    isRoot: found.positions.includes(0),
    copies: found.positions.length,
    otherVersions: others.map(({ node }) => node.version),
    dependents: { total: rows.length, page, pages, rows: items },
    chains,
    moreChains: morePaths || chains.length < described.length,
    picture: draw({ ...outline, nodes: withOnly(paths.slice(0, FIRST_CHAINS), nodes) }, WHOLE_GRAPH, found.positions),
  };
}

function rowOf({ dependent, edge }: IncomingEdge, name: string): DependentRow {
  return {
    label: labelOf(dependent),
    id: dependent.isPublished ? idOf(dependent) : undefined,
    range: rangeOf(edge),
    kind: edge.slot === name ? kindOf(edge) : `${kindOf(edge)}, as ${edge.slot}`,
  };
}

/** The shortest chains to any of these positions. */
function chainsTo(
  targets: readonly number[],
  nodes: readonly OutlineNode[],
): { paths: number[][]; morePaths: boolean } {
  const stopAt = (position: number): PathStop => ({ position, dependencies: new Map() });
  const stops = nodes.map((_, position) => stopAt(position));
  // One end below all targets, so that one search finds the chains to them all.
  const end = stopAt(-1);
  for (const [position, { edges }] of nodes.entries()) {
    for (const { slot, to } of edges) stops[position]?.dependencies.set(slot, { node: stops[to] ?? end });
  }
  for (const target of targets) stops[target]?.dependencies.set("", { node: end });
  const { paths, morePaths } = pathsTo(end, stops[0] ?? end, [...stops, end]);
  return { paths: paths.map((path) => path.slice(0, -1).map(({ position }) => position)), morePaths };
}

/** The same nodes, with only the edges that these chains take. */
function withOnly(chains: readonly (readonly number[])[], nodes: readonly OutlineNode[]): OutlineNode[] {
  const taken = new Set(chains.flatMap((chain) => chain.map((from, index) => `${from} ${chain[index + 1]}`)));
  return nodes.map((node, from) => ({ ...node, edges: node.edges.filter(({ to }) => taken.has(`${from} ${to}`)) }));
}

/** The copies of a bundle give equal rows and chains, which are shown once. */
function distinct<Item>(items: readonly Item[]): Item[] {
  return [...new Map(items.map((item) => [JSON.stringify(item), item])).values()];
}
