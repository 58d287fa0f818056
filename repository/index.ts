// The entry point `rookery`. Whatever it exports stays for good.
export { type ErrorCode, RookeryError } from "../bundle/errors.js";
export { BundleIdentifier } from "../bundle/identifier.js";
export type { Finding } from "../bundle/inspect/findings.js";
export type { Inspection } from "../bundle/inspect/inspect.js";
export type { Limits } from "../bundle/limits.js";
export type { Manifest } from "../bundle/manifest.js";
export type { Platform } from "../bundle/platform.js";
export { DependencyUtils } from "../resolver/dependency-utils.js";
export type { DomainOptions } from "../resolver/model/options.js";
export type { Reason } from "../resolver/model/fact.js";
export type { DependencyResolutionLogger } from "../resolver/model/logger.js";
export type { ResolvedEdge, ResolvedNode } from "../resolver/model/node.js";
export type { OverrideRules } from "../resolver/model/overrides.js";
export { UnsatisfiableError } from "../resolver/explain/unsatisfiable.js";
export type { Resolution, ResolutionJson } from "../resolver/model/resolution.js";
export type { Root } from "../resolver/search/root.js";
export type { BundleStorage, StorageEntry, StorageListing } from "../configuration/bundle-storage.js";
export type {
  LocalStorageOptions,
  ParamsStorageOptions,
  ServerStorageOptions,
  StorageOptions,
} from "../configuration/options.js";
export type {
  BundleLookup,
  BundleResult,
  IdentifiersResult,
  InformationResult,
  VersionsResult,
} from "../storage/lookup.js";
export type { BundleAccess } from "../storage/storage.js";
export type {
  BuildForecast,
  DryRunOptions,
  GraphFormat,
  TargetForecast,
  TaskForecast,
} from "./build/insight/forecast.js";
export { BuildFailedError } from "./build/report.js";
export type { InputCheckReport, UndeclaredUse } from "./build/input-check/report.js";
export type { BuildOptions, BuildReport, CleanReport, TargetNames, TargetReport, TaskReport } from "./build/report.js";
export type * from "./build/queue/worker-options.js";
export type { WatchOptions } from "./build/watch/watch.js";
export { hostLoader } from "./loader/host-loader.js";
export type { ImportOptions } from "./loader/import-stub.js";
export type { LoaderBundle } from "./loader/loader-bundle.js";
export type { LoaderRegistry } from "./loader/loader-registry.js";
export type { LoaderResolver } from "./loader/loader-resolver.js";
export { ModuleLoader } from "./loader/module-loader.js";
export { MultiModuleLoader } from "./loader/multi-loader.js";
export type { Resource } from "./loader/resource.js";
export type { Progress } from "./progress.js";
export type { LockChange } from "./project/lock/changes.js";
export type { AddOptions, FilterOptions, InstallOptions, InstallReport, OverlaidBundle } from "./project/options.js";
export type * from "./project/scripts/report.js";
export type { DlxOptions } from "./dlx.js";
export type { InitOptions, InitReport } from "./project/edit/init.js";
export type { ApprovalReport, SkippedScripts } from "./project/edit/approve.js";
export type * from "./project/patching/report.js";
export type { DedupeOptions } from "./project/upgrades/dedupe.js";
export type * from "./project/upgrades/report.js";
export type * from "./project/audit/report.js";
export type * from "./project/reports/report.js";
export type * from "./project/export/report.js";
export type * from "./project/deployment/report.js";
export type * from "./release/report.js";
export type * from "./copying/report.js";
export type { BundleTags, PublishedEditOptions, PublishedEdits, PublishedSelection } from "./release/published.js";
export type { LocalBundle } from "./publishing/local.js";
export type { PackOptions } from "./publishing/pack.js";
export type { PublishOptions } from "./publishing/publish.js";
export type { PackedBundle, PublishedBundle } from "./publishing/report.js";
export type { BundleInfo } from "./queries/info.js";
export type { SearchFindings, SearchOptions, SearchResult } from "./queries/search.js";
export type { EffectiveSetting } from "./queries/settings.js";
export { openRepository, type Repository, type RepositoryOptions } from "./repository.js";
export type { LoadOptions, ResolveOptions, RunOptions } from "./options.js";
export type { BrowserLoginOptions, Credentials, DialogueOptions, Session } from "./login.js";
export type { BuildCacheUsage, PruneReport, VerifyReport } from "./store/maintenance.js";
export type { PluginSetOptions } from "./plugins/open.js";
export type * from "./plugins/fit/report.js";
export type { PluginEvent, PluginEvents, PluginProgress } from "./plugins/events.js";
export type * from "./plugins/plugin.js";
export type * from "./plugins/plugin-set.js";
export type { PackedPlugins, PluginPackOptions } from "./plugins/packing/pack.js";
export type { PluginExit, SpawnedPlugin, SpawnOptions } from "./plugins/spawn/options.js";
export type { PluginPermissions, PluginVariables } from "./plugins/permissions/options.js";
