import { join } from "node:path";
import { isJsonObject } from "../../../bundle/json.js";
import type { Workspace } from "../workspace/workspace.js";

/**
 * The names that patch-package will write into. Those need files of their own, or the edit would reach the store and
 * every other project. It names a patch `name+1.2.3.patch`, with `+` for a slash and `++` after each parent.
 */
export function namesEditedByScripts({ members, reads }: Workspace): Set<string> {
  const files = members.flatMap(({ folder, manifest: { json } }) => {
    const commands = isJsonObject(json.scripts) ? Object.values(json.scripts).map(String) : [];
    const calls = commands.filter((command) => command.includes("patch-package"));
    const folders = new Set(calls.map((call) => /--patch-dir[= ]["']?([^\s"']+)/.exec(call)?.[1] ?? "patches"));
    return [...folders].flatMap((patches) => reads.glob(join(folder, patches), ["**/*.patch"]));
  });
  return new Set(
    files.flatMap(
      (file) => /(?:^|\/|\+\+)((?:@[^+/]+\+)?[^+/]+)\+\d+\.\d+\.\d+[^/]*$/.exec(file)?.[1]?.replace("+", "/") ?? [],
    ),
  );
}
