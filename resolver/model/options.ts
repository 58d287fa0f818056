import type { DeclaredDependency } from "../../bundle/dependency.js";
import { describeValue, quote, RookeryError } from "../../bundle/errors.js";
import { isJsonObject } from "../../bundle/json.js";
import type { Limits } from "../../bundle/limits.js";
import type { Manifest } from "../../bundle/manifest.js";
import type { Platform } from "../../bundle/platform.js";
import type { LockedEdges } from "./locked-edges.js";
import type { DependencyResolutionLogger } from "./logger.js";
import type { OverrideRules } from "./overrides.js";
import type { ResolutionJson } from "./resolution.js";
import type { LikelyBundle } from "./source.js";
import type { ExternalBundle, WorkspaceSource } from "./workspace-source.js";

export const PREFER_MODES = ["shared", "newest", "oldest"] as const;
export type Prefer = (typeof PREFER_MODES)[number];

export interface ResolveOptions<Context = unknown> {
  /** `shared`, the default, first tries a version that is already chosen. `oldest` tests lower bounds. */
  readonly prefer?: Prefer | undefined;
  /** By default `runtime`, and for a manifest also `dev`. Bundles below the root always have `runtime`, never `dev`. */
  readonly kinds?: readonly string[] | undefined;
  /** In the form of npm's field. They go before those of the root's manifest. */
  readonly overrides?: OverrideRules | undefined;
  /** Fail on a peer clash inside a published bundle, where the default is to list it in `unmet`. */
  readonly strictPeers?: boolean | undefined;
  /** Make a peer clash in the project's own scope a warning too, where there is no other answer. */
  readonly lenientPeers?: boolean | undefined;
  /** An earlier resolution, whose versions are kept where they still fit. */
  readonly locked?: ResolutionJson | undefined;
  /** What differs from this process. */
  readonly platform?: Partial<Platform> | undefined;
  readonly logger?: DependencyResolutionLogger<Context> | undefined;
  /** The time for the search, 60 s by default. Waiting for metadata does not count. */
  readonly timeoutMs?: number | undefined;
  readonly signal?: AbortSignal | undefined;
  /** @internal What a host program lends to a list of specs, by the name that code imports. */
  readonly lent?: ReadonlyMap<string, ExternalBundle> | undefined;
  /** @internal One resolution for all of these systems. Nothing is left out of it for being meant for only some. */
  readonly platforms?: "all" | readonly Partial<Platform>[] | undefined;
  /** @internal The workspace whose root is resolved. */
  readonly workspace?: WorkspaceSource | undefined;
  /** @internal What counts as a manifest's dependencies, where there is no `workspace` to say. */
  readonly dependenciesOf?: ((manifest: Manifest) => readonly DeclaredDependency[]) | undefined;
  /** @internal In place of `locked`. */
  readonly lockedEdges?: LockedEdges | undefined;
  /** @internal Keeps a repository from asking a server's resolver for metadata. */
  readonly unaided?: boolean | undefined;
  /** @internal Hears early of what will probably be chosen. False says that its dependencies are of no interest. */
  readonly onLikely?: ((bundle: LikelyBundle) => boolean) | undefined;
  /** @internal Hears each name whose listing lacks a locked version, or whose newest in a range is absent or refused. */
  readonly onLacking?: ((name: string) => void) | undefined;
  /** @internal For a caller that expects failures: it spares the searches for their `suggestions`. */
  readonly withoutSuggestions?: boolean | undefined;
  /** @internal */
  readonly limits?: Limits | undefined;
}

/** `context` is the one in which the root's dependencies are looked up. */
export type DomainOptions<Context> = ResolveOptions<Context> & { readonly context?: Context };

/** Checks at run time what TypeScript would, since a caller may write JavaScript. */
export function checkOptions(options: unknown): void {
  const invalid = (message: string): RookeryError => new RookeryError("INVALID_CONFIGURATION", message);
  if (!isJsonObject(options)) throw invalid(`The options must be an object, not ${describeValue(options)}`);
  const { prefer, kinds, timeoutMs, strictPeers, lenientPeers, lookup } = options;
  if (lookup !== undefined)
    throw invalid("DependencyUtils takes a lookup as its second argument, and not as an option");
  if (prefer !== undefined && !PREFER_MODES.some((mode) => mode === prefer)) {
    const written = typeof prefer === "string" ? quote(prefer) : typeof prefer;
    throw invalid(`prefer must be one of ${PREFER_MODES.join(", ")}, not ${written}`);
  }
  if (strictPeers && lenientPeers) throw invalid("strictPeers and lenientPeers exclude each other");
  if (kinds !== undefined && !(Array.isArray(kinds) && kinds.every((kind) => typeof kind === "string"))) {
    throw invalid("kinds must be a list of names");
  }
  if (timeoutMs !== undefined && !(typeof timeoutMs === "number" && timeoutMs >= 0)) {
    throw invalid("timeoutMs must be a number, and not negative");
  }
}
