import type { BundleIdentifier } from "../../bundle/identifier.js";

/**
 * Hears the search as it runs. Every `enter` and `enterVersion` gets its exit, properly nested, also after a backjump,
 * a failure or a time-out. A context is the one in which that bundle's own dependencies are looked up; beside a
 * versionless identifier, it is the one in which that name is.
 */
export interface DependencyResolutionLogger<Context = unknown> {
  /** The search starts on a name. */
  enter?(name: BundleIdentifier, context: Context): void;
  /** It is done with that name. There is no match if the name was given up or a backjump passed over it. */
  exit?(name: BundleIdentifier, context: Context, match?: BundleIdentifier, matchContext?: Context): void;
  /** It tries a version of the name that it entered last. */
  enterVersion?(bundle: BundleIdentifier, context: Context): void;
  exitVersion?(bundle: BundleIdentifier, context: Context): void;
  /** A dependency is met by the bundle that its scope already has. */
  dependencyFoundPinned?(
    name: BundleIdentifier,
    context: Context,
    pinned: BundleIdentifier,
    pinnedContext: Context,
  ): void;
  /** A newer release is passed by, because it is outside the range. */
  dependencyVersionRangeMismatch?(
    name: BundleIdentifier,
    context: Context,
    range: string,
    candidate: BundleIdentifier,
    candidateContext: Context,
  ): void;
  /** The bundle that the scope already has is outside the range. */
  dependencyVersionRangeMismatchForPinnedBundle?(
    name: BundleIdentifier,
    context: Context,
    range: string,
    pinned: BundleIdentifier,
    pinnedContext: Context,
  ): void;
}
