import type { Dependency } from "../../bundle/dependency.js";
import type { Locator, Patch } from "../../bundle/locator.js";
import type { Manifest } from "../../bundle/manifest.js";
import type { ResolvedNode } from "../../resolver/model/node.js";

/** The part of a resolved node that the lock records, which is enough to lay the node out. */
export interface LayoutNode extends Pick<ResolvedNode, "key" | "id" | "integrity" | "lentFrom"> {
  /** Where the content is. Undefined for a root that only lists dependencies, and for a node that a host lends. */
  readonly locator?: Locator | undefined;
  readonly patch?: Patch | undefined;
  /** What the node was resolved with. A lock does not keep it. */
  readonly manifest?: Manifest | undefined;
  /** By slot. */
  readonly dependencies: ReadonlyMap<string, LayoutEdge>;
}

export interface LayoutEdge {
  readonly node: LayoutNode;
  readonly dependency: Pick<Dependency, "visibility" | "need">;
}

/** What a node brings into a graph. An optional peer brings nothing, and is linked only to what is there anyway. */
export function broughtInBy<Edge extends LayoutEdge>(node: {
  readonly dependencies: ReadonlyMap<string, Edge>;
}): Edge[] {
  return [...node.dependencies.values()].filter(({ dependency }) => dependency.need !== "if-present");
}

/** Reads a map that has a value for every node of a layout. */
export function valueFor<Value>(map: ReadonlyMap<LayoutNode, Value>, node: LayoutNode): Value {
  const value = map.get(node);
  if (value === undefined) throw new Error(`${node.key} is not part of this layout`);
  return value;
}
