import type { Field } from "../../../bundle/field.js";
import { overridesOf } from "../../../configuration/foreign/overrides.js";
import type { OverrideRules } from "../../../resolver/model/overrides.js";
import type { PolicyContext } from "./context.js";
import { lockBeganWithFormat1, packageManagerByLock } from "./package-manager.js";

export function readOverrides(pnpmWorkspace: Field | undefined, context: PolicyContext): OverrideRules[] {
  const { root, manifest, reads, warn } = context;
  return overridesOf({
    root: root.manifest,
    manifest,
    pnpmWorkspace,
    packageManager: () => context.packageManager ?? packageManagerByLock(root, reads),
    obeysNpmAnyway: () => lockBeganWithFormat1(root, reads),
    warn,
  });
}

/** Every spec that these rules put in the place of another, at any depth. */
export function overrideTargets(overrides: readonly OverrideRules[]): string[] {
  return overrides
    .flatMap((rules) => Object.values(rules))
    .flatMap((rule) => (typeof rule === "string" ? rule : overrideTargets([rule])));
}
