import type { OtherKeys } from "./section.js";

export const YARN_KEYS: OtherKeys = {
  unsupported: {
    approvedGitRepositories: ["**"],
    defaultProtocol: ["npm:"],
    enableConstraintsChecks: [false],
    enableHardenedMode: [false],
    enableImmutableInstalls: [false],
    enableNetwork: [true],
    enableOfflineMode: [false],
    httpsCertFilePath: [],
    httpsKeyFilePath: [],
    injectEnvironmentFiles: [],
    lockfileFilename: ["yarn.lock"],
    networkSettings: [],
    nmHoistingLimits: ["none"],
    nodeExperimentalPackageMap: [false],
    supportedArchitectures: ["current"],
  },
  // The first two lines are read with the registries.
  harmless: `npmRegistryServer npmRegistries npmAuthToken npmAuthIdent
    httpProxy httpsProxy httpsCaFilePath caFilePath enableStrictSsl
    cacheFolder cacheMigrationMode changesetBaseRefs changesetIgnorePatterns checksumBehavior cloneConcurrency
    compressionLevel constraintsPath defaultLanguageName deferredVersionFolder enableCacheClean enableColors
    enableGlobalCache enableHyperlinks enableImmutableCache enableInlineBuilds enableInlineHunks enableMessageNames
    enableMirror enableProgressBars enableStrictSettings enableTelemetry enableTimers enableTips globalFolder httpRetry
    httpTimeout ignoreCwd ignorePath immutablePatterns initEditorConfig initFields initScope installStatePath
    lastUpdateCheck logFilters minizip networkConcurrency nmMode nmSelfReferences nodePackageMapType npmAlwaysAuth
    npmAuditExcludePackages npmAuditIgnoreAdvisories npmAuditRegistry npmPublishAccess npmPublishProvenance
    npmPublishRegistry patchFolder pnpDataPath pnpEnableEsmLoader pnpEnableInlining pnpFallbackMode pnpIgnorePatterns
    pnpMode pnpShebang pnpUnpluggedFolder pnpZipBackend pnpmInstallConcurrency pnpmStoreFolder preferAggregateCacheInfo
    preferDeferredVersions preferInteractive preferReuse preferTruncatedLines progressBarStyle rcFilename
    taskPoolConcurrency taskPoolMode telemetryInterval telemetryUserId tsEnableAutoTypes unsafeHttpWhitelist
    virtualFolder winLinkType yarnPath`,
};

/** Yarn's own plugins that only add commands. */
export const COMMAND_PLUGIN =
  /@yarnpkg\/plugin-(?:constraints|interactive-tools|stage|typescript|version|workspace-tools)\.c?js$/;

export const CLASSIC_YARN_KEYS: OtherKeys = {
  unsupported: {
    flat: [false],
    "frozen-lockfile": [false],
    "ignore-platform": [false],
    "modules-folder": ["node_modules"],
    "no-bin-links": [false],
    "no-lockfile": [false],
    offline: [false],
    "pure-lockfile": [false],
    "script-shell": [],
    "yarn-offline-mirror": [false],
  },
};
