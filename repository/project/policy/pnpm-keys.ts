import type { OtherKeys } from "./section.js";

export const PNPM_KEYS: OtherKeys = {
  unsupported: {
    catalogMode: ["manual"],
    configDependencies: [],
    cpu: [],
    dev: [false],
    disallowWorkspaceCycles: [false],
    enableModulesDir: [true],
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
    strictDepBuilds: [false],
    supportedArchitectures: ["current"],
    symlink: [true],
    tag: ["latest"],
    trustPolicy: ["off"],
    useNodeVersion: [],
  },
  // The first line is read elsewhere: with the members, the overrides and the registries.
  harmless: `packages overrides registry registries
    access aggregateOutput allowedDeprecatedVersions audit auditConfig auditLevel bail cacheDir
    changedFilesIgnorePattern childConcurrency ci cleanupUnusedCatalogs color confirmModulesPurge dedupeDirectDeps
    dedupeInjectedDeps dedupePeerDependents dedupePeers deployAllFiles dlxCacheMaxAge embedReadme
    enableGlobalVirtualStore enablePrePostScripts excludeLinksFromLockfile extendNodePath failIfNoMatch
    fetchingConcurrency fetchMinSpeedKiBps fetchRetries fetchRetryFactor fetchRetryMaxtimeout fetchRetryMintimeout
    fetchTimeout fetchWarnTimeoutMs forceLegacyDeploy fund gitChecks gitShallowHosts globalBinDir globalDir
    globalVirtualStoreDir hoistWorkspacePackages ignoreCompatibilityDb ignorePnpmfile ignoreWorkspaceCycles
    ignoreWorkspaceRootCheck includeWorkspaceRoot initPackageManager initType legacyDirFiltering
    lockfileIncludeTarballUrl loglevel managePackageManagerVersions maxsockets mergeGitBranchLockfiles
    mergeGitBranchLockfilesBranchPattern minimumReleaseAgeStrict modulesCacheMaxAge networkConcurrency npmPath
    optimisticRepeatInstall packageImportMethod packageManagerStrict packageManagerStrictVersion packDestination
    packGzipLevel patchesDir peersSuffixMaxLength pmOnFail preferFrozenLockfile preferOffline
    preferSymlinkedExecutables preferWorkspacePackages provenance publishBranch registrySupportsTimeField reporter
    reporterHidePrefix requiredScripts shellEmulator sideEffectsCache
    sideEffectsCacheReadonly sort stateDir storeDir stream strictStorePkgContentCheck syncInjectedDepsAfterScripts
    testPattern trustPolicyExclude trustPolicyIgnoreAfter unsafePerm updateConfig updateNotifier useBetaCli useStderr
    verifyDepsBeforeRun verifyStoreIntegrity virtualStoreDir virtualStoreDirMaxLength workspaceConcurrency`,
};
