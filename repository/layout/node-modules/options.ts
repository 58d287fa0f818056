export type LayoutKind = "linked" | "hoisted" | "shared";

/** Which bundles the linked layout shows to code that did not declare them. Each list holds name patterns. */
export interface Hoisting {
  /** Shown to other bundles. By default all. */
  readonly bundles: readonly string[];
  /** Shown to the projects too, in the root's `node_modules`. By default none. */
  readonly projects: readonly string[];
}
