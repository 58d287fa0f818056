import { type ResolvedNode, seenBy } from "./model/node.js";
import type { DomainOptions } from "./model/options.js";
import type { Resolution } from "./model/resolution.js";
import type { CandidateAnswer, CandidateSource } from "./model/source.js";
import type { Root } from "./search/root.js";
import type { CandidateLookup } from "./source/lookup.js";

/** The resolver, over a `BundleLookup` or any other source of candidates. */
export const DependencyUtils = {
  /**
   * The best valid graph for the root. Rejects with `UNSATISFIABLE` if there is none, with `RESOLUTION_LIMIT` if it
   * gives up, with `BUNDLE_NOT_FOUND` if a spec matches nothing, with `INVALID_CONFIGURATION` for a mistake in the
   * source, and with whatever the source rejects with. Over a lookup, a node's `context` is its relative lookup.
   */
  async satisfyDependencyDomain<Context = undefined>(
    root: Root,
    source: CandidateSource<Context, CandidateAnswer> | CandidateLookup<Context>,
    options: DomainOptions<Context> = {},
  ): Promise<Resolution<Context>> {
    // A program that loads what it resolved before should not have to load the search.
    const { resolve } = await import("./resolve.js");
    // Contexts only pass through the search, from the source back to the source and the logger.
    return (await resolve(root, source, options)) as Resolution<Context>;
  },

  /** The flat view of that graph: the root, and all that it sees, by the name that code imports. */
  async satisfyDependencyRequirements<Context = undefined>(
    root: Root,
    source: CandidateSource<Context, CandidateAnswer> | CandidateLookup<Context>,
    options: DomainOptions<Context> = {},
  ): Promise<Map<string, ResolvedNode<Context>>> {
    const resolution = await DependencyUtils.satisfyDependencyDomain(root, source, options);
    return new Map([[resolution.root.id.packageName, resolution.root], ...seenBy(resolution.root)]);
  },
};
