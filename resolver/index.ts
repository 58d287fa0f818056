// The entry point `rookery/resolver`: the resolver alone, on a caller's own source of candidates.
export type { Dependency } from "../bundle/dependency.js";
export { type ErrorCode, RookeryError } from "../bundle/errors.js";
export { BundleIdentifier } from "../bundle/identifier.js";
export { Manifest } from "../bundle/manifest.js";
export type { Platform } from "../bundle/platform.js";
export { VersionRange } from "../bundle/range.js";
export { DependencyUtils, type DomainOptions } from "./dependency-utils.js";
export type { DependencyResolutionLogger } from "./logger.js";
export type { ResolvedEdge, ResolvedNode } from "./node.js";
export type { ResolveOptions } from "./options.js";
export type { OverrideRules } from "./overrides.js";
export type { Fact } from "./report/fact.js";
export type { HeldBack, Reason } from "./report/reasons.js";
export { type Suggestion, UnsatisfiableError } from "./report/unsatisfiable.js";
export { type Omitted, Resolution, type ResolutionJson, type Why } from "./resolution.js";
export type { Root } from "./root.js";
export type { Candidate, CandidateSource, Listing } from "./source.js";
