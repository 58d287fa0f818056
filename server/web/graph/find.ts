// Finds the bundles of a graph by a part of their name.
import compare from "semver/functions/compare.js";
import { quote, RookeryError } from "../../../bundle/errors.js";
import { VersionRange } from "../../../bundle/versions/range.js";
import { matchesName } from "../../../bundle/wildcards/name-pattern.js";
import { groupedBy } from "../../../resolver/model/graph.js";
import type { Outline, OutlineNode } from "../../resolving/outline.js";
import { choosePage, paginate } from "../size-limits.js";
import { aliasesIn, arrivalsIn, type ChainStep, idOf, type IncomingEdge, shortestChainTo, stepsOf } from "./chains.js";
import { boundedLines, type WarningLines } from "./warning-lines.js";

const PAGE_LIMITS = { items: 100, bytes: 55_000 };
/** About how much markup surrounds the texts of a row, and of one step in it. */
const ROW_BYTES = 220;
const STEP_BYTES = 30;
const MAX_ALIASES = 3;

export interface Matches {
  readonly text: string;
  readonly total: number;
  readonly page: number;
  readonly pages: number;
  readonly rows: readonly MatchRow[];
  /** What is wrong with the text, and what matches it but was left out of the graph. */
  readonly notes: WarningLines;
}

export interface MatchRow {
  readonly name: string;
  readonly version: string;
  readonly isDeprecated: boolean;
  readonly aliases: readonly string[];
  readonly copies: number;
  readonly chain: readonly ChainStep[];
}

/** One version of a name. It has several positions if it is there with different peers. */
interface VersionInGraph {
  readonly node: OutlineNode;
  readonly positions: readonly number[];
  readonly arrivals: readonly IncomingEdge[];
  /** Its own name, and then its aliases. */
  readonly names: readonly string[];
}

interface Wanted {
  readonly name: string;
  readonly includes: (version: string) => boolean;
  readonly mistake?: string;
}

export function find({ nodes, omitted }: Outline, text: string, wantedPage = 1): Matches {
  const { name: part, includes, mistake } = wantedBy(text);
  const matches = (name: string): boolean => matchesName([`*${part.toLowerCase()}*`], name.toLowerCase());
  const arrivals = arrivalsIn(nodes);
  // The list of all leaves out the root itself.
  const listed = versionsIn(nodes, arrivals).filter(({ positions }) => text !== "" || positions.at(-1) !== 0);
  const found = listed.filter(({ node, names }) => names.some(matches) && includes(node.version)).sort(orderFor(part));
  const rows = found.map(({ node: { name, version, isDeprecated }, names, positions }): MatchRow => {
    const chain = stepsOf(shortestChainTo(positions[0] ?? 0, arrivals), nodes);
    return { name, version, isDeprecated, aliases: names.slice(1, 1 + MAX_ALIASES), copies: positions.length, chain };
  });
  const { items, page, pages } = choosePage(paginate(rows, { ...PAGE_LIMITS, bytesOf }), wantedPage);
  const absences = omitted.filter(({ name }) => text !== "" && matches(name)).map(({ why }) => why);
  const notes = boundedLines([...(mistake === undefined ? [] : [mistake]), ...absences]);
  return { text, total: rows.length, page, pages, rows: items, notes };
}

/** The very name comes first, and of each name the newest version. */
function orderFor(text: string): (a: VersionInGraph, b: VersionInGraph) => number {
  const isExact = ({ names }: VersionInGraph): boolean =>
    names.some((name) => name.toLowerCase() === text.toLowerCase());
  return (a, b) =>
    Number(isExact(b)) - Number(isExact(a)) ||
    a.node.name.localeCompare(b.node.name, "en") ||
    compare(b.node.version, a.node.version, true);
}

function bytesOf({ name, version, aliases, chain }: MatchRow): number {
  const steps = chain.reduce((sum, { label, note }) => sum + STEP_BYTES + label.length + note.length, 0);
  return ROW_BYTES + 4 * (name.length + version.length) + aliases.join().length + steps;
}

export function versionsIn(
  nodes: readonly OutlineNode[],
  arrivalsAt: readonly (readonly IncomingEdge[])[],
): VersionInGraph[] {
  const published = [...nodes.entries()].filter(([, { isPublished }]) => isPublished);
  return [...groupedBy(published, ([, node]) => idOf(node)).values()].flatMap((copies) => {
    const [node, positions] = [copies[0]?.[1], copies.map(([position]) => position)];
    const arrivals = positions.flatMap((position) => arrivalsAt[position] ?? []);
    return node ? { node, positions, arrivals, names: [node.name, ...aliasesIn(arrivals, node.name)] } : [];
  });
}

/** Reads `name`, `name@range`, or `name range` as the picture writes it. With no valid range, every version is wanted. */
export function wantedBy(text: string): Wanted {
  const [, name = "", written = ""] = /^(@?[^@\s]*)\s*@?(.*)$/s.exec(text) ?? [];
  const includes = (): boolean => true;
  if (written === "") return { name, includes };
  const range = rangeIn(written);
  if (range) return { name, includes: (version) => range.includes(version, { anyPrerelease: true }) };
  return { name, includes, mistake: `${quote(written)} is not a range of versions, so all versions are listed.` };
}

function rangeIn(text: string): VersionRange | undefined {
  try {
    const range = VersionRange.parse(text);
    return range.tag === undefined ? range : undefined;
  } catch (error) {
    if (error instanceof RookeryError) return undefined;
    throw error;
  }
}
