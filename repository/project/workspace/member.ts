import { join } from "node:path";
import { readCommands } from "../../../bundle/commands.js";
import type { Manifest } from "../../../bundle/manifest.js";

export const ROOT_PATH = ".";

/** A project of a workspace. The root is one too. */
export interface Member {
  /** From the root, with forward slashes. The root's own is `.`. */
  readonly path: string;
  readonly folder: string;
  /** Undefined if package.json has no name. `manifest.name` is then `root`. */
  readonly name: string | undefined;
  readonly manifest: Manifest;
  /** Set for a folder that no workspace pattern matches, but that a dependency with this protocol links in place. */
  readonly linkedBy?: "file" | "link" | "portal" | undefined;
}

export function memberAt(root: string, path: string, manifest: Manifest): Member {
  // A command that cannot be linked is refused here, before an install has changed anything.
  if (path !== ROOT_PATH) readCommands(manifest);
  const name = manifest.json.name === manifest.name ? manifest.name : undefined;
  return { path, folder: join(root, path), name, manifest };
}
