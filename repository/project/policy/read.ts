import { Field } from "../../../bundle/field.js";
import { splitAtVersion } from "../../../bundle/identifier.js";
import { matchesName } from "../../../bundle/wildcards/name-pattern.js";
import { normalizeVersion } from "../../../bundle/versions/version.js";
import { settingsIn } from "../../../configuration/foreign/formats.js";
import { addsPeers } from "../../../configuration/foreign/package-manager.js";
import type { TrackedReads } from "../../../configuration/reads.js";
import type { MinimumAge } from "../../../configuration/storage-settings.js";
import { PNPM_WORKSPACE, readPnpmWorkspace } from "../../../configuration/workspace-root.js";
import type { Member } from "../workspace/member.js";
import { readBun } from "./bun.js";
import { type PartialPolicy, type PolicyContext, warningOf } from "./context.js";
import { warningsOfMember } from "./member-warnings.js";
import { readNpmField, readNpmrc } from "./npm.js";
import { readOverrides } from "./overrides.js";
import { declaredPackageManager, packageManagerBySettings } from "./package-manager.js";
import { pnpmDefaults, readPnpm } from "./pnpm.js";
import type { PatchRule, Policy, ScriptRules } from "./policy.js";
import { readRookery } from "./rookery.js";
import { readYarn } from "./yarn.js";

/** The settings of the workspace at `root`. Every file that they depend on is noted in `reads`. */
export function readPolicy(root: Member, reads: TrackedReads, env: NodeJS.ProcessEnv = process.env): Policy {
  const warnings = new Set(warningsOfMember(root));
  const declared = declaredPackageManager(root);
  const context: PolicyContext = {
    root,
    manifest: new Field(root.manifest.json, "", { path: "package.json", code: "INVALID_MANIFEST", skipsNull: true }),
    reads,
    env,
    packageManager: declared ?? packageManagerBySettings(root, reads),
    warn: ({ origin }, reason) => warnings.add(warningOf(origin, reason)),
  };
  const yaml = readPnpmWorkspace(root.folder, reads);
  const pnpmWorkspace = yaml && settingsIn(PNPM_WORKSPACE, yaml);
  const npmrc = readNpmrc(context);
  const ours = readRookery(context);
  const theirs = [
    ...npmrc.variables,
    ...readPnpm(pnpmWorkspace, context),
    ...readYarn(context),
    ...readBun(context),
    readNpmField(context),
    ...npmrc.files,
    npmrc.nodeEnv,
    pnpmDefaults(pnpmWorkspace !== undefined, context),
    { addPeers: addsPeers(context.packageManager) },
  ];
  const settings = mergePolicies(env, ours, theirs);
  if (settings.layout === "shared" && strongest([ours, ...theirs], "hoistToBundles")?.length) {
    warnings.add('the layout "shared" hoists nothing to bundles; declare what they lack in `extensions`');
  }
  const overrides = readOverrides(pnpmWorkspace, context);
  return { ...settings, manager: declared?.name, overrides, warnings: [...warnings] };
}

export function defaultPolicy(): Policy {
  return { ...mergePolicies({}, {}, []), manager: undefined, overrides: [], warnings: [] };
}

/**
 * A single value comes from the strongest source that sets it, and lists of rules add up. `theirs` has the strongest
 * first.
 */
function mergePolicies(
  env: NodeJS.ProcessEnv,
  ours: PartialPolicy,
  theirs: readonly PartialPolicy[],
): Omit<Policy, "manager" | "overrides" | "warnings"> {
  const parts = [ours, ...theirs];
  const omitDev = strongest(parts, "omitDev");
  return {
    catalogs: mergeCatalogs(parts),
    patches: mergePatches(parts),
    allowUnusedPatches: strongest(parts, "allowUnusedPatches") ?? false,
    extensions: parts.flatMap(({ extensions = [] }) => extensions),
    lenientPeers: strongest(parts, "lenientPeers") ?? false,
    peerRules: parts.flatMap(({ peerRules = [] }) => peerRules),
    addPeers: strongest(parts, "addPeers") ?? true,
    linkMembers: strongest(parts, "linkMembers") ?? "deep",
    allowRemote: strongest(parts, "allowRemote") ?? [],
    scripts: {
      ...mergeScripts(ours, theirs),
      ignoreAll: strongest(parts, "ignoreScripts") ?? false,
      own: strongest(parts, "ownScripts"),
    },
    minimumAge: mergeMinimumAge(ours.minimumAgeMs === undefined ? theirs : [ours]),
    layout: strongest(parts, "layout") ?? "linked",
    copyFiles: strongest(parts, "copyFiles") ?? false,
    hoist: {
      bundles: strongest(parts, "hoistToBundles") ?? ["*"],
      projects: strongest(parts, "hoistToProjects") ?? [],
    },
    savePrefix: strongest(parts, "savePrefix") ?? "^",
    omit: [...(omitDev ? ["dev" as const] : []), ...(strongest(parts, "omitOptional") ? ["optional" as const] : [])],
    ignoresNodeEnv: omitDev === undefined && env.NODE_ENV === "production",
  };
}

function strongest<Key extends keyof PartialPolicy>(parts: readonly PartialPolicy[], key: Key): PartialPolicy[Key] {
  return parts.find((part) => part[key] !== undefined)?.[key];
}

function mergeCatalogs(parts: readonly PartialPolicy[]): Policy["catalogs"] {
  const merged = new Map<string, ReadonlyMap<string, string>>();
  for (const [name, specs] of parts.flatMap(({ catalogs = [] }) => [...catalogs])) {
    merged.set(name, new Map([...specs, ...(merged.get(name) ?? [])]));
  }
  return merged;
}

/** A stronger source's patch for the same versions, or for all, takes the place of a weaker one's. */
function mergePatches(parts: readonly PartialPolicy[]): PatchRule[] {
  const merged: PatchRule[] = [];
  const isReplaced = ({ name, range }: PatchRule): boolean =>
    merged.some((other) => other.name === name && (!other.range || other.range.text === range?.text));
  for (const { patches = [] } of parts) merged.push(...patches.filter((patch) => !isReplaced(patch)));
  return merged.sort((a, b) => breadthOf(a) - breadthOf(b));
}

/** Orders one version before a range, and a range before all versions. */
function breadthOf({ range }: PatchRule): number {
  if (!range) return 2;
  return normalizeVersion(range.text) ? 0 : 1;
}

function mergeScripts(ours: PartialPolicy, theirs: readonly PartialPolicy[]): Pick<ScriptRules, "allowed" | "denied"> {
  const [own, other] = [scriptListsOf([ours]), scriptListsOf(theirs)];
  const nameOf = (entry: string): string => splitAtVersion(entry)[0];
  const isOverruled = (denial: string): boolean =>
    own.allowed.includes(denial) ||
    matchesName(own.allowed, nameOf(denial)) ||
    // If `rookery` allows some versions, another manager's denial is dropped, unless that would allow the other
    // versions too.
    (own.allowed.map(nameOf).includes(denial) && !matchesName(other.allowed.map(nameOf), denial));
  return {
    allowed: [...new Set([...own.allowed, ...other.allowed])],
    denied: [...new Set([...own.denied, ...other.denied.filter((denial) => !isOverruled(denial))])],
  };
}

/** An entry `!name` becomes a denial. Left in the list, such entries alone would allow all other scripts. */
function scriptListsOf(parts: readonly PartialPolicy[]): Pick<ScriptRules, "allowed" | "denied"> {
  const entries = parts.flatMap(({ allowScripts = [] }) => allowScripts);
  const excluded = entries.filter((entry) => entry.startsWith("!")).map((entry) => entry.slice(1));
  return {
    allowed: [
      ...entries.filter((entry) => !entry.startsWith("!")),
      ...(strongest(parts, "allowAllScripts") ? ["*"] : []),
    ],
    denied: [...excluded, ...parts.flatMap(({ denyScripts = [] }) => denyScripts)],
  };
}

function mergeMinimumAge(parts: readonly PartialPolicy[]): MinimumAge | undefined {
  const ms = strongest(parts, "minimumAgeMs");
  if (!ms) return undefined;
  // The last entry that matches decides.
  const exceptions = parts.toReversed().flatMap(({ ageExceptions = [] }) => ageExceptions);
  // An entry for other versions becomes a pattern that matches nothing. Dropping it might leave only `!` entries, which
  // match all other names.
  const patternsFor = (version: string): string[] =>
    exceptions.map(({ name, range }) => (!range || range.includes(version) ? name : ""));
  return { ms, isExempt: (name, version) => matchesName(patternsFor(version), name) };
}
