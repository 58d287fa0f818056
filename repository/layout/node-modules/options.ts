export type LayoutKind = "linked" | "hoisted";

/** Which bundles the linked layout shows to code that did not declare them. Each is a list for `matchesName`. */
export interface Hoisting {
  /** To other bundles. By default all. */
  readonly bundles: readonly string[];
  /** To the projects too, in the root's `node_modules`. By default none. */
  readonly projects: readonly string[];
}
