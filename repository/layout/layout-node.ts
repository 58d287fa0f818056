import type { Dependency } from "../../bundle/dependency.js";
import type { Locator, Patch } from "../../bundle/locator.js";
import type { ResolvedNode } from "../../resolver/model/node.js";

/** As much of a resolved node as a lock file keeps, which is enough to lay it out. */
export interface LayoutNode extends Pick<ResolvedNode, "key" | "id" | "integrity" | "lentFrom"> {
  /** Where its content is. A root that only lists dependencies has none, and neither has what a host lends. */
  readonly locator?: Locator | undefined;
  readonly patch?: Patch | undefined;
  /** By the name that code imports. */
  readonly dependencies: ReadonlyMap<string, LayoutEdge>;
}

export interface LayoutEdge {
  readonly node: LayoutNode;
  readonly dependency: Pick<Dependency, "visibility" | "need">;
}
