import { RookeryError } from "../../../bundle/errors.js";
import type { Patch } from "../../../bundle/locator.js";
import { normalizeVersion } from "../../../bundle/versions/version.js";
import type { Resolution } from "../../../resolver/model/resolution.js";
import { readPatch } from "../../fetch/patch.js";
import { addressOfResolved } from "../lock/record.js";
import { patchFileIn, selects } from "../workspace/declared.js";
import type { Workspace } from "../workspace/workspace.js";

/** The exact versions that have a patch. The resolver prefers them, unless `update` names that very bundle. */
export function patchedVersions({ policy }: Workspace, updated: readonly string[] = []): string[] {
  return policy.patches.flatMap(({ name, range }) => {
    const version = range && normalizeVersion(range.text);
    return version === undefined || updated.includes(name) ? [] : `${name}@${version}`;
  });
}

/** The patch of each address, from the workspace's rules and from `patch:` specs. */
export function patchesFor(
  { nodes }: Resolution,
  { folder, policy, reads }: Workspace,
  allowUnused = false,
): { patches: Map<string, Patch>; warnings: string[] } {
  const paths = new Map<string, string>();
  const assign = (address: string, path: string): void => {
    const other = paths.get(address) ?? path;
    if (other !== path)
      throw new RookeryError("PATCH_FAILED", `${address} has two patches, ${other} and ${path}`, {
        hint: "Join them into one file.",
      });
    paths.set(address, path);
  };

  const unused = new Set(policy.patches);
  for (const node of nodes.values()) {
    const isCopied = node.locator !== undefined && node.locator.type !== "link";
    const rule = isCopied && policy.patches.find((each) => selects(each, node.manifest));
    if (rule) {
      assign(addressOfResolved(node), rule.path);
      unused.delete(rule);
    }
    for (const edge of node.dependencies.values()) {
      const path = patchFileIn(edge.dependency);
      if (path !== undefined && edge.node.lentFrom === undefined) assign(addressOfResolved(edge.node), path);
    }
  }

  const warnings = [...unused].map(({ path, origin, name, range }) => {
    const present = [...nodes.values()].filter(({ id }) => id.packageName === name).map(({ id }) => id.toString());
    const instead = present.length > 0 ? `; there is ${[...new Set(present)].join(", ")}` : "";
    return `${origin}: the patch ${path} is for ${name}${range ? `@${range.text}` : ""}, which matches no bundle${instead}`;
  });
  const [first, ...others] = warnings;
  if (first !== undefined && !allowUnused && !policy.allowUnusedPatches) {
    throw new RookeryError("PATCH_FAILED", first, {
      lines: others,
      hint: "Remove the entry, or make the patch for the version that is installed.",
    });
  }
  const patches = new Map(Array.from(paths, ([address, path]) => [address, readPatch(folder, path, reads)]));
  return { patches, warnings };
}
