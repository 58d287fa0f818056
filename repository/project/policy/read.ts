import { Field } from "../../../bundle/field.js";
import { settingsIn } from "../../../configuration/foreign/formats.js";
import type { Reads } from "../../../configuration/reads.js";
import { PNPM_WORKSPACE, readPnpmWorkspace } from "../../../configuration/workspace-root.js";
import type { Member } from "../workspace/member.js";
import { readBun } from "./bun.js";
import { warningsOfMember } from "./member-warnings.js";
import { mergePolicies } from "./merge.js";
import { readNodeEnv, readNpmField, readNpmrc } from "./npm.js";
import { readOverrides } from "./overrides.js";
import { declaredOwner, ownerBySettings } from "./owner.js";
import { pnpmDefaults, readPnpm } from "./pnpm.js";
import type { Policy } from "./policy.js";
import { readRookery } from "./rookery.js";
import { type PolicyContext, warningOf } from "./source.js";
import { readYarn, yarnDefaults } from "./yarn.js";

/** The settings of the workspace at `root`. Every file that they depend on is noted in `reads`. */
export function readPolicy(root: Member, reads: Reads, env: NodeJS.ProcessEnv = process.env): Policy {
  const warnings = new Set(warningsOfMember(root));
  const declared = declaredOwner(root);
  const surroundings: PolicyContext = {
    root,
    manifest: new Field(root.manifest.json, "", { path: "package.json", code: "INVALID_MANIFEST", skipsNull: true }),
    reads,
    env,
    owner: declared ?? ownerBySettings(root, reads),
    warn: ({ origin }, reason) => warnings.add(warningOf(origin, reason)),
  };
  const yaml = readPnpmWorkspace(root.folder, reads);
  const pnpmWorkspace = yaml && settingsIn(PNPM_WORKSPACE, yaml);
  const npmrc = readNpmrc(surroundings);
  const settings = mergePolicies(readRookery(surroundings), [
    ...npmrc.variables,
    ...readPnpm(pnpmWorkspace, surroundings),
    ...readYarn(surroundings),
    ...readBun(surroundings),
    readNpmField(surroundings),
    ...npmrc.files,
    readNodeEnv(surroundings),
    pnpmDefaults(pnpmWorkspace !== undefined, surroundings),
    yarnDefaults(surroundings),
  ]);
  const overrides = readOverrides(pnpmWorkspace, surroundings);
  return { ...settings, manager: declared?.manager, overrides, warnings: [...warnings] };
}
