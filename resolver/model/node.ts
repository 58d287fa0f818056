import type { Dependency } from "../../bundle/dependency.js";
import type { BundleIdentifier } from "../../bundle/identifier.js";
import type { Locator } from "../../bundle/locator.js";
import type { Manifest } from "../../bundle/manifest.js";

/** A bundle in its domain: one version, with the public dependencies that it was given. */
export interface ResolvedNode<Context = unknown> {
  /** Names the domain, so it stays the same when a private dependency further down changes. */
  readonly key: string;
  readonly id: BundleIdentifier;
  readonly manifest: Manifest;
  /** Undefined for a root that was given as a manifest or a list of specs. */
  readonly storage: string | undefined;
  readonly integrity: string | undefined;
  /** The real folder of a package that a host lends or a project links. It is a leaf, from `host` or `link`. */
  readonly lentFrom?: string | undefined;
  /** @internal Where its content is. */
  readonly locator?: Locator | undefined;
  /** The context of its listing, in which its dependencies were looked up. */
  readonly context: Context;
  /** By the name that code imports. */
  readonly dependencies: ReadonlyMap<string, ResolvedEdge<Context>>;
  /** The peers that are linked to a version outside their range, or are required and not linked at all. */
  readonly unmet: readonly string[];
}

export interface ResolvedEdge<Context = unknown> {
  /** What was asked for, after overrides. */
  readonly dependency: Dependency;
  readonly node: ResolvedNode<Context>;
}

interface GraphNode<Node> {
  readonly id: BundleIdentifier;
  readonly dependencies: ReadonlyMap<
    string,
    { readonly dependency: Pick<Dependency, "visibility">; readonly node: Node }
  >;
}

/** What a node may import beside itself: its dependencies, and all that those reach through public ones. */
export function seenBy<Node extends GraphNode<Node>>(viewer: GraphNode<Node>): Map<string, Node> {
  const seen = new Map([...viewer.dependencies].map(([slot, { node }]) => [slot, node]));
  const reached = new Set(seen.values());
  for (const from of reached) {
    for (const [slot, { dependency, node }] of from.dependencies) {
      if (dependency.visibility === "private") continue;
      if (!seen.has(slot) && slot !== viewer.id.packageName) seen.set(slot, node);
      reached.add(node);
    }
  }
  return seen;
}
