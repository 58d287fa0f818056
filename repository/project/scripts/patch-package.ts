// patch-package edits installed files from a project's own script. The bundles that it edits need files of their own,
// or the edit would reach the store and every other project through the hard links.
import { basename, join } from "node:path";
import { isJsonObject } from "../../../bundle/json.js";
import { hashOf } from "../up-to-date.js";
import type { Workspace } from "../workspace/workspace.js";

/** A patch is named `name+1.2.3.patch`, with `+` for a slash and `++` after each parent. */
const PATCH_NAME = /(^|\+\+)((?:@[^+]+\+)?[^+]+)\+\d+\.\d+\.\d+/;

interface PatchPackageEdits {
  /** For each name that will be edited, a hash of its patches. */
  readonly byName: ReadonlyMap<string, string>;
  readonly warnings: readonly string[];
}

export function patchPackageEdits({ members, reads, policy }: Workspace): PatchPackageEdits {
  const files = members.flatMap(({ folder, manifest: { json } }) => {
    const commands = isJsonObject(json.scripts) ? Object.values(json.scripts).map(String) : [];
    const calls = commands.filter((command) => command.includes("patch-package"));
    const folders = new Set(
      calls.map((call) => join(folder, /--patch-dir[= ]["']?([^\s"']+)/.exec(call)?.[1] ?? "patches")),
    );
    return [...folders].flatMap((patches) => reads.glob(patches, ["**/*.patch"]).map((file) => join(patches, file)));
  });
  const byName = new Map<string, string>();
  const warnings: string[] = [];
  for (const file of files) {
    const [, below, written] = PATCH_NAME.exec(basename(file)) ?? [];
    const name = written?.replace("+", "/");
    if (name !== undefined) byName.set(name, hashOf([byName.get(name), reads.track(file)?.toString()]));
    if (below && policy.layout === "linked") {
      warnings.push(
        `patch-package looks for the bundle of ${basename(file)} in a nested folder, which only the layout "hoisted" has`,
      );
    }
  }
  return { byName, warnings };
}
