import type { Manifest } from "../../../bundle/manifest.js";

/** A project of a workspace. The root is one too. */
export interface Member {
  /** From the root, with forward slashes. The root's own is `.`. */
  readonly path: string;
  readonly folder: string;
  /** Undefined if it has none. Its manifest then says `root`. */
  readonly name: string | undefined;
  readonly manifest: Manifest;
}
