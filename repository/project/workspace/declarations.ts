import { type OverrideRules, Overrides } from "../../../resolver/model/overrides.js";
import type { DeclaredRanges } from "../../layout/stray-imports.js";
import { dependenciesUnder, selects } from "./declared.js";
import type { Workspace } from "./workspace.js";

/** What bundles ask for under these overrides, strongest first, and under a workspace's extensions and peer rules. */
export function declarationsUnder(rules: readonly OverrideRules[], workspace: Workspace | undefined): DeclaredRanges {
  const sources = rules.map((each) => ({ rules: each, origin: "overrides", code: "INVALID_CONFIGURATION" }) as const);
  let overrides: Overrides | undefined;
  return {
    isExtended: ({ packageName: name, version = "" }) =>
      workspace?.policy.extensions.some((extension) => selects(extension, { name, version })) ?? false,
    dependenciesOf(manifest) {
      const { name, version } = manifest;
      overrides ??= Overrides.read(sources, workspace?.root.manifest.dependencies ?? [], false);
      const inForce = overrides.within(name, version);
      const declared = workspace ? dependenciesUnder(workspace.policy, manifest) : manifest.dependencies;
      return declared.flatMap(
        (each) => (each.kinds.includes("runtime") && inForce.apply(each, { list: { name }, version })) || [],
      );
    },
  };
}
