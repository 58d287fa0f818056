import { RookeryError } from "../../../bundle/errors.js";
import type { Platform } from "../../../bundle/platform.js";
import { breadthFirst } from "../../../resolver/model/graph.js";
import type { LayoutNode } from "../../layout/layout-node.js";
import { dependenciesOf } from "../../layout/layout-plan.js";
import { graphOf } from "../../project/lock/graph.js";
import { BundleIdentifier } from "../../../bundle/identifier.js";
import { type Lock, locatorOf } from "../../project/lock/lock.js";
import type { SetContext } from "../context.js";
import { lentNameOf, workspaceOf } from "../set-lock.js";

export type PackedNode = Pick<LayoutNode, "id"> & {
  readonly locator: NonNullable<LayoutNode["locator"]>;
  readonly integrity: string;
};

/** The bundles of a set that these platforms need, each once. What the host lends is not among them. */
export function nodesFor(
  context: SetContext,
  lock: Lock,
  platforms: "all" | readonly Partial<Platform>[],
): PackedNode[] {
  const keysFor = (platform: Partial<Platform>): string[] => {
    const { root } = graphOf(lock, workspaceOf(context, {}), { platform });
    return Array.from(breadthFirst([root], dependenciesOf), ({ key }) => key);
  };
  const keys = new Set(platforms === "all" ? Object.keys(lock.nodes) : platforms.flatMap(keysFor));
  const nodes = new Map<string, PackedNode>();
  for (const [key, node] of Object.entries(lock.nodes)) {
    const { id, integrity } = node;
    const locator = locatorOf(node);
    if (!keys.has(key) || !locator || lentNameOf(node) !== undefined) continue;
    if (integrity === undefined || locator.type === "git") {
      const source = locator.type === "git" ? "git" : "a folder that is linked";
      throw new RookeryError("INVALID_REQUEST", `${id} comes from ${source}, so it has no tarball to pack`, {
        hint: "Publish it, or add the tarball that `rookery pack` makes of it.",
      });
    }
    nodes.set(integrity, { id: BundleIdentifier.parse(id), locator, integrity });
  }
  return [...nodes.values()];
}
