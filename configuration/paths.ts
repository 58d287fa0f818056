// Paths as people write them in settings and manifests.
import { homedir } from "node:os";

/** No shell expands the tilde in a file, or in `-U key=~/folder`. */
export function expandTilde(path: string, home?: string): string {
  return /^~[/\\]/.test(path) ? `${home ?? homedir()}/${path.slice(2)}` : path;
}
