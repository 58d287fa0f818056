// pnpm-workspace.yaml and the `pnpm` field, which have the same keys.
import { join, resolve } from "node:path";
import type { Field } from "../../../bundle/field.js";
import { parseJson } from "../../../bundle/json.js";
import { settingsIn } from "../../../configuration/foreign/formats.js";
import { isPnpmWithoutFields, pnpmMajorOf } from "../../../configuration/foreign/package-manager.js";
import { otherManifestsIn } from "../../../configuration/workspace-root.js";
import { type OtherKeys, type PartialPolicy, type PolicyContext, Section, type Warn } from "./context.js";
import type { PeerRule } from "./policy.js";
import {
  readCatalogs,
  readExtensions,
  readHoisting,
  readPatches,
  readPeerRange,
  readScriptList,
  readScriptSwitches,
} from "./rules.js";
import {
  readAgeIn,
  readChoice,
  readFlag,
  readNegatedFlag,
  readPatterns,
  readSavePrefix,
  readSelectors,
} from "./values.js";

const HOOK_FILES = [".pnpmfile.cjs", ".pnpmfile.mjs"];

export function readPnpm(workspace: Field | undefined, context: PolicyContext): PartialPolicy[] {
  const { root, reads, warn } = context;
  if (!readFlag(workspace?.get("ignorePnpmfile"))) {
    for (const origin of HOOK_FILES) if (reads.bytes(join(root.folder, origin))) warn({ origin }, "is not run");
  }
  for (const origin of workspace ? otherManifestsIn(root.folder, reads) : []) {
    warn({ origin }, "is not read, so that member is not installed: convert it to package.json");
  }
  return [workspace?.entries(), fieldEntries(workspace, context)].map((entries) => {
    const section = new Section(entries);
    const policy = { ...readPnpmKeys(section, context), ...readRules(section, context) };
    section.warnOfUnread(warn, PNPM_KEYS);
    return policy;
  });
}

/** The keys of the `pnpm` field that pnpm itself would read, but for `overrides`, which `readOverrides` reads. */
function fieldEntries(
  workspace: Field | undefined,
  { manifest, packageManager, warn }: PolicyContext,
): [string, Field][] {
  return (manifest.get("pnpm")?.entries() ?? []).filter(([key, field]) => {
    if (key === "overrides") return false;
    const stronger = workspace?.get(key);
    if (stronger) warn(field, `is ignored, since ${stronger.origin} takes its place`);
    else if (isPnpmWithoutFields(packageManager)) warn(field, "is ignored, as it is by this version of pnpm");
    else return true;
    return false;
  });
}

/** pnpm's defaults, where they differ from Rookery's and a repository may rely on them. */
export function pnpmDefaults(hasWorkspaceFile: boolean, { packageManager }: PolicyContext): PartialPolicy {
  const major = pnpmMajorOf(packageManager) ?? Infinity;
  const linkMembers = major < 9 ? "direct" : "none";
  return {
    linkMembers: hasWorkspaceFile ? linkMembers : undefined,
    hoistToProjects: major < 10 ? ["*eslint*", "*prettier*"] : undefined,
  };
}

/** The keys that an `.npmrc` may hold too. */
export function readPnpmKeys(section: Section, context: PolicyContext): PartialPolicy {
  const { warn } = context;
  const hoisting = readHoisting(section);
  const isShameful = readFlag(section.get("shamefullyHoist"));
  const isStrict = readFlag(section.get("strictPeerDependencies"));
  const linking = { true: "direct", false: "none", deep: "deep" } as const;
  const copying = { auto: false, hardlink: false, copy: true, clone: true, "clone-or-copy": true };
  return {
    ...hoisting,
    ...(isShameful === undefined ? {} : { hoistToProjects: isShameful ? ["*"] : [] }),
    ...readBuilds(section, context),
    ignoreScripts: readFlag(section.get("ignoreScripts")),
    lenientPeers: isStrict === undefined ? undefined : !isStrict,
    addPeers: readFlag(section.get("autoInstallPeers")),
    linkMembers: readChoice(section.get("linkWorkspacePackages"), linking, warn),
    allowRemote: readFlag(section.get("blockExoticSubdeps")) === false ? ["*"] : undefined,
    minimumAgeMs: readAgeIn("minutes", section.get("minimumReleaseAge")),
    ageExceptions: readSelectors(section.get("minimumReleaseAgeExclude")),
    layout: readChoice(section.get("nodeLinker"), { isolated: "linked", hoisted: "hoisted", pnp: null }, warn),
    copyFiles: readChoice(section.get("packageImportMethod"), copying, warn),
    savePrefix: readSavePrefix(section.get("savePrefix"), section.get("saveExact"), warn),
    omitDev: readFlag(section.get("production")),
    omitOptional: readNegatedFlag(section.get("optional")),
  };
}

function readRules(section: Section, { root, warn }: PolicyContext): PartialPolicy {
  const [allowUnused, formerly] = [section.get("allowUnusedPatches"), section.get("allowNonAppliedPatches")];
  return {
    catalogs: readCatalogs(section.get("catalog"), section.get("catalogs")),
    patches: readPatches(section.get("patchedDependencies"), root.folder),
    allowUnusedPatches: readFlag(allowUnused ?? formerly),
    extensions: readExtensions(section.get("packageExtensions"), warn),
    peerRules: readPeerRules(new Section(section.get("peerDependencyRules")?.entries()), warn),
  };
}

function readPeerRules(section: Section, warn: Warn): PeerRule[] {
  const rules = [
    ...(section.get("allowedVersions")?.entries() ?? []).map(([key, entry]) => readPeerRange(key, entry)),
    ...(readPatterns(section.get("allowAny")) ?? []).map((peer) => ({ peer, allowed: "*" })),
    ...(readPatterns(section.get("ignoreMissing")) ?? []).map((peer) => ({ peer, mayBeMissing: true })),
  ];
  section.warnOfUnread(warn);
  return rules;
}

function readBuilds(section: Section, context: PolicyContext): PartialPolicy {
  const { warn } = context;
  const listed = (key: string): string[] => readScriptList(section.get(key), warn);
  // For a bundle that the user has yet to decide on, pnpm writes a sentence in place of true or false.
  const isDecided = ([, { value }]: [string, Field]): boolean => typeof value !== "string" || !/^warn$| /.test(value);
  const switches = readScriptSwitches(section.get("allowBuilds")?.entries().filter(isDecided) ?? [], warn);
  return {
    allowScripts: [
      ...switches.allowScripts,
      ...listed("onlyBuiltDependencies"),
      ...readScriptList(listInFile(section.get("onlyBuiltDependenciesFile"), context), warn),
    ],
    allowAllScripts: readFlag(section.get("dangerouslyAllowAllBuilds")),
    denyScripts: [...switches.denyScripts, ...listed("neverBuiltDependencies"), ...listed("ignoredBuiltDependencies")],
  };
}

function listInFile(field: Field | undefined, { root, reads, warn }: PolicyContext): Field | undefined {
  if (!field) return undefined;
  const path = field.text();
  const text = reads.text(resolve(root.folder, path));
  if (text !== undefined) return settingsIn(path, parseJson(text, { path, code: "INVALID_CONFIGURATION" }));
  // The file is often inside a dependency that is not installed yet.
  warn(field, `names ${path}, which is not there`);
  return undefined;
}

export const PNPM_KEYS: OtherKeys = {
  unsupported: {
    catalogMode: ["manual"],
    configDependencies: [],
    cpu: [],
    dev: [false],
    disallowWorkspaceCycles: [false],
    enableModulesDir: [true],
    enablePrePostScripts: [true],
    engineStrict: [false],
    executionEnv: [],
    force: [false],
    frozenLockfile: [false],
    gitBranchLockfile: [false],
    globalPnpmfile: [],
    ignoreDepScripts: [false],
    ignoredOptionalDependencies: [],
    ignorePatchFailures: [false],
    ignoreWorkspace: [false],
    includeWorkspaceRoot: [false],
    injectWorkspacePackages: [false],
    libc: [],
    lockfile: [true],
    lockfileDir: ["."],
    lockfileOnly: [false],
    modulesDir: ["node_modules"],
    nodeOptions: [],
    nodeVersion: [],
    offline: [false],
    os: [],
    packageConfigs: [],
    pnpmfile: [],
    preferOffline: [false],
    recursiveInstall: [true],
    resolutionMode: ["highest"],
    resolvePeersFromWorkspaceRoot: [true],
    saveCatalogName: [],
    saveDev: [false],
    saveOptional: [false],
    savePeer: [false],
    saveWorkspaceProtocol: ["rolling"],
    scriptShell: [],
    sharedWorkspaceLockfile: [true],
    shellEmulator: [false],
    strictDepBuilds: [false],
    supportedArchitectures: ["current"],
    symlink: [true],
    tag: ["latest"],
    trustPolicy: ["off"],
    useNodeVersion: [],
  },
  // The keys of the first line are obeyed elsewhere: with the members, the overrides and the registries.
  harmless: `packages overrides registry registries
    access aggregateOutput allowedDeprecatedVersions audit auditConfig auditLevel bail cacheDir
    changedFilesIgnorePattern childConcurrency ci cleanupUnusedCatalogs color confirmModulesPurge dedupeDirectDeps
    dedupeInjectedDeps dedupePeerDependents dedupePeers deployAllFiles dlxCacheMaxAge embedReadme
    enableGlobalVirtualStore excludeLinksFromLockfile extendNodePath failIfNoMatch
    fetchingConcurrency fetchMinSpeedKiBps fetchRetries fetchRetryFactor fetchRetryMaxtimeout fetchRetryMintimeout
    fetchTimeout fetchWarnTimeoutMs forceLegacyDeploy fund gitChecks gitShallowHosts globalBinDir globalDir
    globalVirtualStoreDir hoistWorkspacePackages ignoreCompatibilityDb ignorePnpmfile ignoreWorkspaceCycles
    ignoreWorkspaceRootCheck initPackageManager initType legacyDirFiltering
    lockfileIncludeTarballUrl loglevel managePackageManagerVersions maxsockets mergeGitBranchLockfiles
    mergeGitBranchLockfilesBranchPattern minimumReleaseAgeStrict modulesCacheMaxAge networkConcurrency npmPath
    optimisticRepeatInstall packageManagerStrict packageManagerStrictVersion packDestination
    packGzipLevel patchesDir peersSuffixMaxLength pmOnFail preferFrozenLockfile
    preferSymlinkedExecutables preferWorkspacePackages provenance publishBranch registrySupportsTimeField reporter
    reporterHidePrefix requiredScripts sideEffectsCache
    sideEffectsCacheReadonly sort stateDir storeDir stream strictStorePkgContentCheck syncInjectedDepsAfterScripts
    testPattern trustPolicyExclude trustPolicyIgnoreAfter unsafePerm updateConfig updateNotifier useBetaCli useStderr
    verifyDepsBeforeRun verifyStoreIntegrity virtualStoreDir virtualStoreDirMaxLength workspaceConcurrency`,
};
