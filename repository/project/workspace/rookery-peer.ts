import type { DeclaredDependency } from "../../../bundle/dependency.js";
import { amended } from "../../../resolver/model/requirement.js";

export function isRookeryPeer({ slot, visibility }: DeclaredDependency): boolean {
  return slot === "rookery" && visibility === "public";
}

/** A build lends the running Rookery, so a peer of that name is linked only to a copy that is there anyway. */
export function withRookeryLent(declared: readonly DeclaredDependency[]): DeclaredDependency[] {
  return declared.map((entry) => (isRookeryPeer(entry) ? amended(entry, { need: "if-present" }) : entry));
}
