// Turns a resolution into a `Picture`: `fold.ts` chooses the nodes, and `layout.ts` places them.
import { createHash } from "node:crypto";
import type { Outline, OutlineEdge, OutlineNode } from "../../../resolving/outline.js";
import { arrivalsIn, shortestChainTo } from "../chains.js";
import { boundedLines } from "../warning-lines.js";
import { type Branch, type Excerpt, fold, targetsOf } from "./fold.js";
import { curve, elbow, layOut } from "./layout.js";
import {
  type Counts,
  FOLD_WIDTH,
  type Mark,
  type Part,
  type Picture,
  type PictureEdge,
  type PictureNode,
  WHY_WIDTH,
} from "./picture.js";

/** How many edges outside the tree get a line. More would be unreadable. */
const MAX_CROSS_LINES = 100;
const MAX_TRAIL_STEPS = 6;
const MAX_LABEL_LENGTH = 40;
const MAX_VERSION_LENGTH = 24;

// The stylesheet sets a box's text in a monospaced font, whose letters are 0.6 of the font size wide.
const LABEL_LETTER = 13 * 0.6;
const DETAIL_LETTER = 11.5 * 0.6;
const PADDING = 17;

type VersionsByName = ReadonlyMap<string, ReadonlySet<string>>;

/** The picture of one part of a resolution. The nodes at the positions `sought` are marked. */
export function draw({ nodes, compromises }: Outline, { handle, skip }: Part, sought: readonly number[] = []): Picture {
  const requested = nodes.findIndex((node) => handleOf(node) === handle);
  const position = Math.max(requested, 0);
  const excerpt = fold(nodes, position, skip);
  const versions = versionsByName(nodes);
  const contents = new Map([...excerpt.branches].map(([at, branch]) => [at, contentOf(branch, excerpt, versions)]));
  const { width, height, boxes } = layOut(excerpt, (branch) => widthOf(getOrThrow(contents, branch.position)));
  const crossings = crossingsOf(excerpt);

  const drawn = [...boxes].map(([at, box]): PictureNode => {
    const branch = getOrThrow(excerpt.branches, at);
    const lines = branch.node.edges.flatMap((edge): PictureEdge[] => {
      const isCrossing = crossings.has(edge);
      if (!isCrossing && !isInTree(branch, edge)) return [];
      const { name, version } = getOrThrow(excerpt.branches, edge.to).node;
      const end = getOrThrow(boxes, edge.to);
      const path = isCrossing ? curve(box, end) : elbow(box, end, edge.kind === "private");
      const target = shorten(getOrThrow(versions, name).size > 1 ? `${name} ${version}` : name, MAX_LABEL_LENGTH);
      return [{ kind: edge.kind, path, isFaint: isCrossing && edge.kind !== "unmet", target }];
    });
    const undrawn = branch.node.edges.length - lines.length;
    return { ...box, ...getOrThrow(contents, at), lines, undrawn, isSought: sought.includes(at) };
  });
  return {
    width,
    height,
    nodes: drawn,
    trail: trailTo(position, nodes),
    slice: excerpt.slice,
    counts: countsOf(nodes, versions),
    compromises: boundedLines(compromises),
  };
}

type NodeContent = Omit<PictureNode, "x" | "y" | "width" | "lines" | "undrawn" | "isSought">;

function contentOf(branch: Branch, { top, branches, slice }: Excerpt, versions: VersionsByName): NodeContent {
  const { name, version, isPublished, isDeprecated, edges } = branch.node;
  const copies = isPublished ? getOrThrow(versions, name).size : 1;
  const notes = new Map<Mark, string>();
  if (isDeprecated) notes.set("deprecated", "deprecated");
  if (copies > 1) notes.set("duplicate", `${copies} versions`);
  if (edges.some(({ kind }) => kind === "unmet")) notes.set("unmet", "unmet peer");

  const count =
    branch === top ? slice.total - slice.end : targetsOf(branch.node).filter((to) => !branches.has(to)).length;
  const part = { handle: handleOf(branch.node), skip: branch === top ? slice.end : 0 };
  return {
    name,
    version,
    isPublished,
    label: shorten(name, MAX_LABEL_LENGTH),
    detail: [shorten(version, MAX_VERSION_LENGTH), ...notes.values()].join(" · "),
    marks: [...notes.keys()],
    folded: count > 0 ? { count, part } : undefined,
  };
}

function widthOf({ label, detail, folded }: NodeContent): number {
  const text = Math.max(label.length * LABEL_LETTER, detail.length * DETAIL_LETTER + WHY_WIDTH);
  return Math.ceil(text) + PADDING + (folded ? FOLD_WIDTH : 0);
}

/** If two aliases lead to one node, only the first edge belongs to the tree. */
function isInTree({ node, children }: Branch, edge: OutlineEdge): boolean {
  return children.some(({ position }) => position === edge.to) && node.edges.find(({ to }) => to === edge.to) === edge;
}

/** The edges outside the tree that get a line: unmet peers first, then the nearest to the top. */
function crossingsOf({ top, branches }: Excerpt): Set<OutlineEdge> {
  const edges = [...branches.values()].flatMap((branch) =>
    branch.node.edges.filter((edge) => {
      const target = branches.get(edge.to);
      // A direct dependency that lies deeper belongs to another slice, and gets its line there.
      return target && !isInTree(branch, edge) && !(branch === top && target.depth > 1);
    }),
  );
  edges.sort((a, b) => Number(b.kind === "unmet") - Number(a.kind === "unmet"));
  return new Set(edges.slice(0, MAX_CROSS_LINES));
}

function trailTo(position: number, nodes: readonly OutlineNode[]): Picture["trail"] {
  const way = shortestChainTo(position, arrivalsIn(nodes)).flatMap((at) => nodes[at] ?? []);
  const trail = way.map((node) => ({ label: shorten(node.name, MAX_LABEL_LENGTH), handle: handleOf(node) }));
  const skipped = trail.splice(1, Math.max(0, trail.length - MAX_TRAIL_STEPS)).at(-1);
  return skipped ? trail.toSpliced(1, 0, { label: "…", handle: skipped.handle }) : trail;
}

function versionsByName(nodes: readonly OutlineNode[]): VersionsByName {
  const versions = new Map<string, Set<string>>();
  for (const { name, version, isPublished } of nodes) {
    const known = versions.get(name) ?? new Set();
    versions.set(name, isPublished ? known.add(version) : known);
  }
  return versions;
}

function countsOf(nodes: readonly OutlineNode[], versions: VersionsByName): Counts {
  const edges = nodes.flatMap((node) => node.edges);
  return {
    bundles: nodes.length - 1,
    direct: nodes[0]?.edges.length ?? 0,
    edges: edges.length,
    duplicates: [...versions.values()].filter(({ size }) => size > 1).length,
    deprecated: nodes.filter(({ isDeprecated }) => isDeprecated).length,
    unmet: edges.filter(({ kind }) => kind === "unmet").length,
  };
}

function handleOf({ key }: OutlineNode): string {
  return createHash("sha256").update(key).digest("hex").slice(0, 10);
}

/** Cuts the middle, as long names often differ only at their ends. */
function shorten(text: string, length: number): string {
  return text.length <= length ? text : `${text.slice(0, length / 2)}…${text.slice(1 - length / 2)}`;
}

function getOrThrow<Key, Value>(map: ReadonlyMap<Key, Value>, key: Key): Value {
  const value = map.get(key);
  if (value === undefined) throw new Error(`The picture has nothing for ${String(key)}`);
  return value;
}
