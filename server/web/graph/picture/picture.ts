// The data that `draw.ts` makes and `diagram.tsx` shows. Its size is bounded, whatever the size of the graph.
import type { OutlineEdge } from "../../../resolving/outline.js";
import type { WarningLines } from "../warning-lines.js";
import type { Slice } from "./fold.js";

export const BOX_HEIGHT = 38;
export const FOLD_WIDTH = 48;
export const WHY_WIDTH = 40;
/** How many of the chains to a bundle are drawn, and are listed without a click. */
export const FIRST_CHAINS = 10;

/** A part of a graph: what lies below one node, without its first `skip` direct dependencies. */
export interface Part {
  /** A short hash of the node's key. An unknown handle means the root. */
  readonly handle: string;
  readonly skip: number;
}

export const WHOLE_GRAPH: Part = { handle: "", skip: 0 };

export interface Box {
  readonly x: number;
  readonly y: number;
  readonly width: number;
}

export type Mark = "deprecated" | "duplicate" | "unmet";

export interface PictureEdge {
  readonly kind: OutlineEdge["kind"];
  readonly path: string;
  /** Whether it is an edge outside the tree, whose target another line already reaches. */
  readonly isFaint: boolean;
  /** The name of its target in the table that stands in for the picture. */
  readonly target: string;
}

export interface PictureNode extends Box {
  readonly name: string;
  readonly version: string;
  readonly isPublished: boolean;
  /** The two lines of text in its box. */
  readonly label: string;
  readonly detail: string;
  readonly marks: readonly Mark[];
  /** Whether the picture shows why this one is there. */
  readonly isSought: boolean;
  readonly lines: readonly PictureEdge[];
  /** How many of its edges have no line. */
  readonly undrawn: number;
  /** How many of its dependencies are not in the picture, and the part that shows them. */
  readonly folded: { readonly count: number; readonly part: Part } | undefined;
}

/** Of the whole graph, without its root. */
export interface Counts {
  readonly bundles: number;
  readonly direct: number;
  readonly edges: number;
  /** Names that are there in several versions. */
  readonly duplicates: number;
  readonly deprecated: number;
  readonly unmet: number;
}

export interface Picture {
  readonly width: number;
  readonly height: number;
  /** The top node is the first. */
  readonly nodes: readonly PictureNode[];
  /** The path from the root to the top node, including both. A long path loses its middle. */
  readonly trail: readonly { readonly label: string; readonly handle: string }[];
  readonly slice: Slice;
  readonly counts: Counts;
  readonly compromises: WarningLines;
}

export function formatPart({ handle, skip }: Part): string {
  return skip === 0 ? handle : `${handle}.${skip}`;
}

/** Invalid text means the part at the root. */
export function parsePart(text: string | null): Part {
  const [, handle = "", skip = "0"] = /^([\da-f]{1,16})(?:\.(\d{1,9}))?$/.exec(text ?? "") ?? [];
  return { handle, skip: Number(skip) };
}
