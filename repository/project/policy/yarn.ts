// .yarnrc.yml, Yarn 1's .yarnrc, and `dependenciesMeta`.
import { join } from "node:path";
import type { Field } from "../../../bundle/field.js";
import { isJsonObject } from "../../../bundle/json.js";
import {
  CLASSIC_YARNRC,
  homeOf,
  parseClassicYarnrc,
  parseYarnrc,
  YARNRC,
} from "../../../configuration/foreign/formats.js";
import { isModernYarn } from "../../../configuration/foreign/package-manager.js";
import { expandYarnVariables } from "../../../configuration/variables.js";
import { type OtherKeys, type PartialPolicy, type PolicyContext, Section, type Warn } from "./context.js";
import { readCatalogs, readExtensions, readScriptSwitches } from "./rules.js";
import { readAge, readChoice, readFlag, readSavePrefix, readSelectors } from "./values.js";

export function readYarn(context: PolicyContext): PartialPolicy[] {
  const { root, manifest, reads, env, packageManager, warn } = context;
  const modern = (path: string, name: string): PartialPolicy => {
    const text = reads.text(path);
    reads.variablesIn(path, text);
    return text === undefined ? {} : readYarnrc(parseYarnrc(text, name), context);
  };
  const classic = (): PartialPolicy => {
    const text = reads.text(join(root.folder, CLASSIC_YARNRC));
    return text === undefined ? {} : readClassicYarnrc(parseClassicYarnrc(text, CLASSIC_YARNRC), warn);
  };
  const built = (manifest.get("dependenciesMeta")?.entries() ?? []).flatMap(([key, meta]) => {
    const field = meta.get("built");
    return field ? [[key, field] as const] : [];
  });
  const users = join(homeOf(env), YARNRC);
  return [
    readScriptSwitches(built, warn),
    modern(join(root.folder, YARNRC), YARNRC),
    isModernYarn(packageManager) ? modern(users, users) : classic(),
  ];
}

function readYarnrc(file: Field, { env, warn }: PolicyContext): PartialPolicy {
  const expand = (field: Field): Field =>
    typeof field.value === "string" ? field.with(expandYarnVariables(field.value, env).text) : field;
  const section = new Section(file.entries().map(([key, field]) => [key, expand(field)]));
  const linkers = { "node-modules": "hoisted", pnpm: "linked", pnp: null } as const;
  // Yarn's local links share nothing with other projects.
  const copying = { classic: true, "hardlinks-local": true, "hardlinks-global": false };
  const policy: PartialPolicy = {
    catalogs: readCatalogs(section.get("catalog"), section.get("catalogs")),
    extensions: readExtensions(section.get("packageExtensions"), warn),
    linkMembers: readFlag(section.get("enableTransparentWorkspaces")) === false ? "none" : undefined,
    // With false, Yarn still runs the project's own scripts and those allowed by name. That is Rookery's default.
    allowAllScripts: readFlag(section.get("enableScripts")),
    minimumAgeMs: readAge(section.get("npmMinimalAgeGate")),
    ageExceptions: readSelectors(section.get("npmPreapprovedPackages")),
    layout: readChoice(section.get("nodeLinker"), linkers, warn),
    copyFiles: readChoice(section.get("nmMode"), copying, warn),
    savePrefix: readSavePrefix(section.get("defaultSemverRangePrefix"), undefined, warn),
  };
  for (const plugin of section.get("plugins")?.list() ?? []) {
    const path = (isJsonObject(plugin.value) ? plugin.require("path") : plugin).text();
    if (!COMMAND_PLUGIN.test(path)) warn(plugin, `is ${path}, which is not run`);
  }
  for (const [, scope] of section.get("npmScopes")?.entries() ?? []) {
    const gate = scope.get("npmMinimalAgeGate");
    if (gate) warn(gate);
  }
  section.warnOfUnread(warn, YARN_KEYS);
  return policy;
}

function readClassicYarnrc(file: Field, warn: Warn): PartialPolicy {
  // A key may also be a flag, for all commands or for one.
  const section = new Section(
    file.entries().map(([key, field]) => [key.replace(/^--(?:install\.|add\.|\*\.)?/, ""), field]),
  );
  const policy: PartialPolicy = {
    ignoreScripts: readFlag(section.get("ignore-scripts")),
    savePrefix: readSavePrefix(section.get("save-prefix"), section.get("save-exact") ?? section.get("exact"), warn),
    omitDev: readFlag(section.get("production") ?? section.get("prod")),
    omitOptional: readFlag(section.get("ignore-optional")),
  };
  section.warnOfUnread(warn, CLASSIC_YARN_KEYS);
  return policy;
}

const YARN_KEYS: OtherKeys = {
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
  // The keys of the first two lines are obeyed in `configuration/foreign/`, with the registries.
  harmless: `npmRegistryServer npmRegistries npmAuthToken npmAuthIdent
    httpProxy httpsProxy httpsCaFilePath caFilePath enableStrictSsl
    cacheFolder cacheMigrationMode changesetBaseRefs changesetIgnorePatterns checksumBehavior cloneConcurrency
    compressionLevel constraintsPath defaultLanguageName deferredVersionFolder enableCacheClean enableColors
    enableGlobalCache enableHyperlinks enableImmutableCache enableInlineBuilds enableInlineHunks enableMessageNames
    enableMirror enableProgressBars enableStrictSettings enableTelemetry enableTimers enableTips globalFolder httpRetry
    httpTimeout ignoreCwd ignorePath immutablePatterns initEditorConfig initFields initScope installStatePath
    lastUpdateCheck logFilters minizip networkConcurrency nmSelfReferences nodePackageMapType npmAlwaysAuth
    npmAuditExcludePackages npmAuditIgnoreAdvisories npmAuditRegistry npmPublishAccess npmPublishProvenance
    npmPublishRegistry patchFolder pnpDataPath pnpEnableEsmLoader pnpEnableInlining pnpFallbackMode pnpIgnorePatterns
    pnpMode pnpShebang pnpUnpluggedFolder pnpZipBackend pnpmInstallConcurrency pnpmStoreFolder preferAggregateCacheInfo
    preferDeferredVersions preferInteractive preferReuse preferTruncatedLines progressBarStyle rcFilename
    taskPoolConcurrency taskPoolMode telemetryInterval telemetryUserId tsEnableAutoTypes unsafeHttpWhitelist
    virtualFolder winLinkType yarnPath`,
};

/** Yarn's own plugins that only add commands. */
const COMMAND_PLUGIN =
  /@yarnpkg\/plugin-(?:constraints|interactive-tools|stage|typescript|version|workspace-tools)\.c?js$/;

const CLASSIC_YARN_KEYS: OtherKeys = {
  unsupported: {
    flat: [false],
    "frozen-lockfile": [false],
    "ignore-platform": [false],
    "modules-folder": ["node_modules"],
    "no-bin-links": [false],
    "no-lockfile": [false],
    offline: [false],
    "prefer-offline": [false],
    "pure-lockfile": [false],
    "script-shell": [],
    "yarn-offline-mirror": [false],
  },
};
