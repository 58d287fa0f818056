import type { BundleIdentifier } from "../../bundle/identifier.js";
import type { Reason } from "./fact.js";

/**
 * Hears the search as it runs. Every `enter` and `enterVersion` gets its exit, properly nested, also after a backjump,
 * a failure or a time-out. A context is the one in which that bundle's own dependencies are looked up; beside a
 * versionless identifier, it is the one in which that name is.
 *
 * The nesting is the order of decisions, which is breadth first. The tree is in `dependent`: the bundle whose dependency
 * the event is about. The root has none.
 */
export interface DependencyResolutionLogger<Context = unknown> {
  /** The search starts on a name. */
  enter?(name: BundleIdentifier, context: Context, dependent?: BundleIdentifier): void;
  /** It is done with that name. There is no match if the name was given up or a backjump passed over it. */
  exit?(
    name: BundleIdentifier,
    context: Context,
    match?: BundleIdentifier,
    matchContext?: Context,
    dependent?: BundleIdentifier,
  ): void;
  /** It tries a version of the name that it entered last. */
  enterVersion?(bundle: BundleIdentifier, context: Context, dependent?: BundleIdentifier): void;
  exitVersion?(bundle: BundleIdentifier, context: Context, dependent?: BundleIdentifier): void;
  /** A dependency is met by the bundle that its scope already has. */
  dependencyFoundPinned?(
    name: BundleIdentifier,
    context: Context,
    pinned: BundleIdentifier,
    pinnedContext: Context,
    dependent?: BundleIdentifier,
  ): void;
  /** A release is passed by, because it is outside the range. */
  dependencyVersionRangeMismatch?(
    name: BundleIdentifier,
    context: Context,
    range: string,
    candidate: BundleIdentifier,
    candidateContext: Context,
    dependent?: BundleIdentifier,
  ): void;
  /** The bundle that the scope already has, or the only one that it can still take, is outside the range. */
  dependencyVersionRangeMismatchForPinnedBundle?(
    name: BundleIdentifier,
    context: Context,
    range: string,
    pinned: BundleIdentifier,
    pinnedContext: Context,
    dependent?: BundleIdentifier,
  ): void;
  /**
   * A release is left for a reason that no other event gives: it was ruled out earlier, it fails further down, another
   * is preferred, or it is taken back along with an earlier choice.
   */
  dependencyVersionRejected?(
    name: BundleIdentifier,
    context: Context,
    reason: Reason,
    candidate: BundleIdentifier,
    candidateContext: Context,
    dependent?: BundleIdentifier,
  ): void;
}
