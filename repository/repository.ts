// A method imports its machinery when it is first called, so a program that only resolves never loads tar.
import { join, resolve } from "node:path";
import { describeValue, RookeryError } from "../bundle/errors.js";
import type { BundleIdentifier } from "../bundle/identifier.js";
import type { Inspection } from "../bundle/inspect/inspect.js";
import type { Manifest } from "../bundle/manifest.js";
import { specTextOf } from "../bundle/spec.js";
import { type Configuration, readConfiguration } from "../configuration/configuration.js";
import type { ConfigurationOptions } from "../configuration/options.js";
import { mergeOverrides } from "../configuration/override-merge.js";
import { checkOverrides } from "../configuration/overrides.js";
import { projectFolderOf } from "../configuration/workspace-root.js";
import { DependencyUtils } from "../resolver/dependency-utils.js";
import type { Resolution } from "../resolver/model/resolution.js";
import type { Root } from "../resolver/search/root.js";
import { isLookup, sourceOpenerOf } from "../resolver/source/lookup.js";
import { ContentStore } from "../storage/content-store.js";
import { prepareHome } from "../storage/home/format.js";
import { BundleLookup } from "../storage/lookup.js";
import type { LookupResolveOptions } from "../storage/lookup-source.js";
import { Storages } from "../storage/storages.js";
import type { QueueWorkerOptions } from "./build/queue/worker-options.js";
import type { BuildForecast, DryRunOptions } from "./build/insight/forecast.js";
import type { BuildOptions, BuildReport, CleanReport, TargetNames } from "./build/report.js";
import type { WatchOptions } from "./build/watch/watch.js";
import { FolderLoader } from "./loader/folder-loader.js";
import { LoaderRegistry } from "./loader/loader-registry.js";
import { checkLoader, type ModuleLoader } from "./loader/module-loader.js";
import { MultiModuleLoader } from "./loader/multi-loader.js";
import { splitImportSpec } from "./loader/specifier.js";
import type { BrowserLoginOptions, Credentials, DialogueOptions, Session } from "./login.js";
import type { LoadOptions, ResolveOptions, RunOptions } from "./options.js";
import type { PluginSetOptions } from "./plugins/open.js";
import type { PluginSet } from "./plugins/plugin-set.js";
import { preferringCache } from "./prefer-offline.js";
import { stepReporter } from "./progress.js";
import type { ProjectContext } from "./project/context.js";
import type {
  AddOptions,
  FilterOptions,
  FrozenOption,
  InstallOptions,
  InstallReport,
  OverlayOption,
} from "./project/options.js";
import type { ExecOptions, ProjectScript, RunScriptOptions, ScriptsReport } from "./project/scripts/report.js";
import type { CopyOptions, CopyReport } from "./copying/report.js";
import type { DlxOptions } from "./dlx.js";
import type { InitOptions, InitReport } from "./project/edit/init.js";
import type { ApprovalReport, SkippedScripts } from "./project/edit/approve.js";
import type { PatchDraft, PatchOptions, PatchReport } from "./project/patching/report.js";
import type { DedupeOptions } from "./project/upgrades/dedupe.js";
import type { LatestOptions, LatestReport, OutdatedOptions, OutdatedReport } from "./project/upgrades/report.js";
import type {
  AuditFixOptions,
  AuditFixReport,
  VulnerabilityOptions,
  VulnerabilityReport,
} from "./project/audit/report.js";
import type {
  DependencyList,
  DependencyListOptions,
  LicenseOptions,
  LicenseReport,
  LockDiff,
  LockDiffOptions,
  Sbom,
  SbomOptions,
  WhyOptions,
  WhyReport,
} from "./project/reports/report.js";
import type { LockExportOptions, LockExportReport } from "./project/export/report.js";
import type { DeployOptions, DeployReport, FetchLockOptions, FetchLockReport } from "./project/deployment/report.js";
import type { MembersPacked, MembersPublished, VersionOptions, VersionReport } from "./release/report.js";
import type { BundleTags, PublishedEditOptions, PublishedEdits, PublishedSelection } from "./release/published.js";
import type { LocalBundle } from "./publishing/local.js";
import type { PackOptions } from "./publishing/pack.js";
import type { PublishOptions } from "./publishing/publish.js";
import type { PackedBundle, PublishedBundle } from "./publishing/report.js";
import type { BundleInfo } from "./queries/info.js";
import type { SearchFindings, SearchOptions, SearchResult } from "./queries/search.js";
import type { EffectiveSetting } from "./queries/settings.js";
import type { BuildCacheUsage, HomeStore, PruneReport, VerifyReport } from "./store/maintenance.js";

export type RepositoryOptions = ConfigurationOptions;

/** Opening checks the options and copies the bundles that a params storage names. It makes no request. */
export async function openRepository(options: RepositoryOptions = {}): Promise<Repository> {
  const configuration = readConfiguration(options);
  prepareHome(configuration.home);
  return new Repository(configuration, await Storages.open(configuration.storages, configuration), options);
}

/** The configured storages, and what a program can do with them. */
export class Repository {
  readonly lookup: BundleLookup;
  readonly loaders: LoaderRegistry;
  readonly #configuration: Configuration;
  readonly #options: RepositoryOptions;
  readonly #storages: Storages;
  readonly #contentStore: ContentStore;
  readonly #pluginSets: Promise<PluginSet>[] = [];
  readonly #closing = new AbortController();

  /** @internal */
  constructor(configuration: Configuration, storages: Storages, options: RepositoryOptions) {
    const { home, limits } = configuration;
    this.#configuration = configuration;
    this.#options = { ...options, cwd: configuration.cwd };
    this.#storages = storages;
    this.#contentStore = new ContentStore(home, limits, options.onWarning);
    this.lookup = storages.lookup;
    this.loaders = new LoaderRegistry(home, options.onWarning);
  }

  /** The root, relative or nested lookup whose `getLookupKey()` this is. Undefined if this repository has none. */
  lookupByKey(key: string): BundleLookup | undefined {
    return this.#storages.lookupByKey(key);
  }

  /** Resolves a manifest, a list of specs, or one spec or identifier, whose bundle is then the root node. */
  async resolve(root: Root, options: ResolveOptions = {}): Promise<Resolution<BundleLookup>> {
    const { lookup = this.lookup, preferOffline = this.#configuration.network.preferOffline, ...rest } = options;
    if (!isLookup(lookup)) throw notALookup(lookup);
    const { limits } = this.#configuration;
    const overrides = mergeOverrides(checkOverrides(options.overrides), this.#configuration.overrides);
    const onListed = stepReporter(options, "resolving");
    const complete: LookupResolveOptions = { ...rest, overrides, limits, onListed };
    const resolve = (more?: LookupResolveOptions): Promise<Resolution<BundleLookup>> =>
      DependencyUtils.satisfyDependencyDomain(root, lookup, { ...complete, ...more });
    // A logger must hear one search, and that may take several.
    return preferOffline && !options.logger ? preferringCache(resolve) : resolve();
  }

  /** The versions of a bundle, and the details of the best one that the spec matches. */
  async info(spec: string | BundleIdentifier): Promise<BundleInfo> {
    const { bundleInfo } = await import("./queries/info.js");
    return bundleInfo(specTextOf(spec), this.lookup, this.#configuration.limits, () => this.#project);
  }

  /** Asks each server's search, and matches the names in the other storages. An outage rejects. */
  async search(text: string, options: SearchOptions = {}): Promise<SearchResult[]> {
    return (await this.#search(text, options, false)).results;
  }

  /** Like `search`, and also finds what a text with a slip of one letter meant. */
  searchAndSuggest(text: string, options: SearchOptions = {}): Promise<SearchFindings> {
    return this.#search(text, options, true);
  }

  async #search(text: string, { size }: SearchOptions, suggest: boolean): Promise<SearchFindings> {
    const { search } = await import("./queries/search.js");
    return search(stringIn(text, "The text of a search"), { size, suggest }, this.#storages.all);
  }

  /** Each effective setting and where it came from, with secrets masked. */
  async listSettings(): Promise<EffectiveSetting[]> {
    const { listSettings } = await import("./queries/settings.js");
    return listSettings(this.#configuration);
  }

  /** The nearest `package.json` from the working folder upwards, as a root to resolve. */
  async readProject(): Promise<Manifest> {
    const { readProjectManifest } = await import("./project/workspace/manifest.js");
    return readProjectManifest(this.#project.folder, this.#configuration.limits);
  }

  /** Resolves the project, or its whole workspace, with the locked versions preferred. Its files stay as they are. */
  async resolveProject(options: ResolveOptions & FilterOptions = {}): Promise<Resolution<BundleLookup>> {
    const { resolveProject } = await import("./project/resolve/resolve-project.js");
    return resolveProject(this.#projectOver(options.lookup), options);
  }

  /** Brings the project's lock in line with its manifest, and its `node_modules` with the lock. */
  async install(options: InstallOptions & FrozenOption & OverlayOption = {}): Promise<InstallReport> {
    const { install } = await import("./project/commands.js");
    return install(this.#project, options);
  }

  /** Converts another manager's lock into a new `rookery.lock`, and installs. The other lock stays as it is. */
  async importLock(file?: string, options: InstallOptions = {}): Promise<InstallReport> {
    const { importLock } = await import("./project/commands.js");
    return importLock(this.#project, file === undefined ? file : stringIn(file, "A path"), options);
  }

  /** Writes dependencies to the project's manifest, and installs. */
  async add(
    specs: string | BundleIdentifier | readonly (string | BundleIdentifier)[],
    options: AddOptions = {},
  ): Promise<InstallReport> {
    const { add } = await import("./project/edit/add.js");
    return add(this.#project, specsIn(specs), options);
  }

  /** Takes dependencies out of the project's manifest, and installs. */
  async remove(names: string | readonly string[], options: InstallOptions = {}): Promise<InstallReport> {
    const { remove } = await import("./project/edit/remove.js");
    return remove(this.#project, stringsIn(names, "A name"), options);
  }

  /**
   * Moves the named bundles, by default all, to their best versions within the declared ranges, and installs.
   * `NAME@VERSION` moves one to that version, however deep it is.
   */
  async update(names: string | readonly string[] = [], options: InstallOptions = {}): Promise<InstallReport> {
    const { update } = await import("./project/commands.js");
    return update(this.#project, stringsIn(names, "A name"), options);
  }

  /** The scripts of the project, or of the members that the options pick. */
  async listScripts(options: FilterOptions = {}): Promise<ProjectScript[]> {
    const { listScripts } = await import("./project/scripts/run-script.js");
    return listScripts(this.#project, options);
  }

  /** Runs a script with its `pre` and `post`, in the project or in the members that the options pick. */
  async runScript(name: string, options: RunScriptOptions = {}): Promise<ScriptsReport> {
    const { runScript } = await import("./project/scripts/run-script.js");
    return runScript(this.#project, stringIn(name, "A script's name"), options);
  }

  /** Runs a command with the installed bundles' commands on its `PATH`. */
  async exec(command: string, options: ExecOptions = {}): Promise<ScriptsReport> {
    const { exec } = await import("./project/scripts/exec.js");
    return exec(this.#project, stringIn(command, "A command"), options);
  }

  /** Like `run`, but takes the bundle from the storages, whatever the project declares. */
  async dlx(spec: string | BundleIdentifier, options: DlxOptions = {}): Promise<number> {
    const { dlx } = await import("./dlx.js");
    return dlx(this.#projectOver(options.lookup), specTextOf(spec), options);
  }

  /** Writes a first `package.json` in the working folder. */
  async init(options: InitOptions = {}): Promise<InitReport> {
    const { init } = await import("./project/edit/init.js");
    return init(this.#configuration, options);
  }

  /** Copies a locked bundle into a folder, to be edited and then given to `commitPatch`. */
  async patch(spec: string | BundleIdentifier, options: PatchOptions = {}): Promise<PatchDraft> {
    const { patch } = await import("./project/patching/patch.js");
    return patch(this.#project, specTextOf(spec), options);
  }

  /** Keeps the edits in a folder from `patch`, by default the only one, as a patch of the project, and installs. */
  async commitPatch(folder = "", options: InstallOptions = {}): Promise<PatchReport> {
    const { commitPatch } = await import("./project/patching/commit.js");
    return commitPatch(this.#project, stringIn(folder, "A path"), options);
  }

  /** The locked bundles whose install scripts are not allowed to run. */
  async listSkippedScripts(options: FilterOptions = {}): Promise<SkippedScripts[]> {
    const { listSkippedScripts } = await import("./project/edit/approve.js");
    return listSkippedScripts(this.#project, options);
  }

  /** Allows the install scripts of these bundles, and installs. */
  async approve(names: string | readonly string[], options: InstallOptions = {}): Promise<ApprovalReport> {
    const { approve } = await import("./project/edit/approve.js");
    return approve(this.#project, stringsIn(names, "A name"), options);
  }

  /** Moves the lock to the fewest versions that the ranges allow, and installs. */
  async dedupe(options: DedupeOptions = {}): Promise<InstallReport> {
    const { dedupe } = await import("./project/upgrades/dedupe.js");
    return dedupe(this.#project, options);
  }

  /** The declared dependencies that are behind, each with the newest version that resolves. */
  async outdated(names: string | readonly string[] = [], options: OutdatedOptions = {}): Promise<OutdatedReport> {
    const { outdated } = await import("./project/upgrades/outdated.js");
    return outdated(this.#project, stringsIn(names, "A name"), options);
  }

  /** Rewrites the ranges of these dependencies, by default all, to the newest set that resolves, and installs. */
  async updateToLatest(names: string | readonly string[] = [], options: LatestOptions = {}): Promise<LatestReport> {
    const { updateToLatest } = await import("./project/upgrades/latest.js");
    return updateToLatest(this.#project, stringsIn(names, "A name"), options);
  }

  /** Asks the servers for advisories on the locked bundles. An outage rejects. */
  async audit(options: VulnerabilityOptions = {}): Promise<VulnerabilityReport> {
    const { audit } = await import("./project/audit/audit.js");
    return audit(this.#project, this.#storages.all, options);
  }

  /** Makes the smallest change to the lock that clears the findings of `audit`, and installs. */
  async fixAudit(options: AuditFixOptions = {}): Promise<AuditFixReport> {
    const { fixAudit } = await import("./project/audit/fix.js");
    return fixAudit(this.#project, this.#storages.all, options);
  }

  /** The project's dependencies as the lock has them. Makes no request. */
  async list(options: DependencyListOptions = {}): Promise<DependencyList> {
    const { list } = await import("./project/reports/list.js");
    return list(this.#project, options);
  }

  /** The paths to a bundle in the lock. Makes no request. */
  async why(name: string, options: WhyOptions = {}): Promise<WhyReport> {
    const { why } = await import("./project/reports/why.js");
    return why(this.#project, stringIn(name, "A name"), options);
  }

  /** What the lock adds, removes and moves, compared with the lock at a git ref. */
  async diffLock(ref = "HEAD", options: LockDiffOptions = {}): Promise<LockDiff> {
    const { diffLock } = await import("./project/reports/diff.js");
    return diffLock(this.#project, stringIn(ref, "A git ref"), options);
  }

  /** The licence of each locked bundle. */
  async licenses(options: LicenseOptions = {}): Promise<LicenseReport> {
    const { licenses } = await import("./project/reports/licenses.js");
    return licenses(this.#project, options);
  }

  /** The locked bundles as a CycloneDX document. */
  async sbom(options: SbomOptions = {}): Promise<Sbom> {
    const { sbom } = await import("./project/reports/sbom.js");
    return sbom(this.#project, options);
  }

  /** Writes a `package-lock.json` with the locked versions. */
  async exportLock(options: LockExportOptions = {}): Promise<LockExportReport> {
    const { exportLock } = await import("./project/export/export.js");
    return exportLock(this.#project, options);
  }

  /** Writes one member and its production dependencies into a folder that needs no store. */
  async deploy(folder: string, options: DeployOptions = {}): Promise<DeployReport> {
    const { deploy } = await import("./project/deployment/deploy.js");
    return deploy(this.#project, stringIn(folder, "A path"), options);
  }

  /** Fills the store with what the lock names. Needs no manifest. */
  async fetch(options: FetchLockOptions = {}): Promise<FetchLockReport> {
    const { fetchLocked } = await import("./project/deployment/fetch.js");
    return fetchLocked(this.#project, options);
  }

  /** Packs the members that the options pick, by default all. */
  async packMembers(options: PackOptions & FilterOptions = {}): Promise<MembersPacked> {
    const { packMembers } = await import("./release/pack-members.js");
    return packMembers(options, this.#configuration);
  }

  /** Publishes the members that are not private and not there yet, in dependency order. All are checked first. */
  async publishMembers(options: PublishOptions & FilterOptions = {}): Promise<MembersPublished> {
    const { publishMembers } = await import("./release/publish-members.js");
    return publishMembers(this.#project, this.#storages.all, options);
  }

  /** Sets the version of the project or of members, exactly or by a step such as `minor`. Without one, reports it. */
  async version(change = "", options: VersionOptions = {}): Promise<VersionReport> {
    const { changeVersion } = await import("./release/version.js");
    return changeVersion(this.#project, stringIn(change, "A version"), options);
  }

  /** Packs a folder into `NAME-VERSION.tgz`. The same files give the same bytes. */
  async pack(folder: string, options: PackOptions = {}): Promise<PackedBundle> {
    const { pack } = await import("./publishing/pack.js");
    return pack(stringIn(folder, "A path"), options, this.#configuration);
  }

  /** Reads a folder, a tarball or the bundle that a spec names, without running it. */
  async inspect(input = "."): Promise<Inspection> {
    const { inspect } = await import("./queries/inspect.js");
    return inspect(stringIn(input, "A path or spec"), this.lookup, this.#configuration);
  }

  /** Publishes folders and tarballs to the first server, or with `local` to this machine. All are checked first. */
  async publish(inputs: string | readonly string[], options: PublishOptions = {}): Promise<PublishedBundle[]> {
    const { publish } = await import("./publishing/publish.js");
    return publish(stringsIn(inputs, "A path"), options, this.#storages.all, this.#configuration);
  }

  /** Copies what the specs, scopes and lock name, between servers and folders. The report lists what failed. */
  async copy(
    specs: string | BundleIdentifier | readonly (string | BundleIdentifier)[],
    options: CopyOptions,
  ): Promise<CopyReport> {
    const { copy } = await import("./copying/copy.js");
    return copy(specsIn(specs), { ...options }, this.#configuration);
  }

  /** Trades a password for a token, and keeps that in the user's `.npmrc`, where repositories opened later find it. */
  async login(credentials: Credentials, options: DialogueOptions = {}): Promise<Session> {
    const { logIn } = await import("./login.js");
    return logIn(credentials, options, this.#configuration);
  }

  /** Like `login`, but the user approves on the server's page. Undefined if the server offers no such login. */
  async loginInBrowser(options: BrowserLoginOptions): Promise<Session | undefined> {
    const { logInInBrowser } = await import("./login.js");
    return logInInBrowser(options, this.#configuration);
  }

  /** Revokes the token that `login` kept, and forgets it. */
  async logout(): Promise<Session & { revoked: boolean }> {
    const { logOut } = await import("./login.js");
    return logOut(this.#configuration);
  }

  /** The user whom the first server takes our credentials for. */
  async whoami(): Promise<{ username: string; server: string }> {
    const { whoAmI } = await import("./login.js");
    return whoAmI(this.#configuration);
  }

  /** The dist-tags of a published bundle, of the project, or of members. */
  async listTags(options: PublishedSelection = {}): Promise<BundleTags[]> {
    const { listTags } = await import("./release/published.js");
    return listTags(this.#project, options);
  }

  /** Points a dist-tag at a published version. By default that is npm's `tag` setting, or `latest`. */
  async addTag(tag?: string, options: PublishedEditOptions = {}): Promise<PublishedEdits & { tag: string }> {
    const { addTag } = await import("./release/published.js");
    return addTag(this.#project, tag, options);
  }

  async removeTag(tag: string, options: PublishedEditOptions = {}): Promise<PublishedEdits> {
    const { removeTag } = await import("./release/published.js");
    return removeTag(this.#project, stringIn(tag, "A tag"), options);
  }

  /** Deprecates every published version that a spec matches, prereleases too. An empty message lifts that. */
  async deprecate(message: string, options: PublishedEditOptions = {}): Promise<PublishedEdits> {
    const { deprecate } = await import("./release/published.js");
    return deprecate(this.#project, stringIn(message, "A message"), options);
  }

  /** Every version in the first local storage, by name and then newest first. */
  async listLocal(): Promise<LocalBundle[]> {
    const { listLocal } = await import("./publishing/local.js");
    return listLocal(this.#storages.all);
  }

  /** Removes from the first local storage every version that a spec matches. A spec that matches none is an error. */
  async removeLocal(specs: string | BundleIdentifier | readonly (string | BundleIdentifier)[]): Promise<LocalBundle[]> {
    const { removeLocal } = await import("./publishing/local.js");
    return removeLocal(specsIn(specs), this.#storages.all, this.#configuration.limits);
  }

  /** The module namespace of a bundle, as in `acme.lint@^1`, or of a subpath, as in `acme.lint@^1/rules`. */
  async import<Namespace = Record<string, unknown>>(
    spec: string | BundleIdentifier,
    options: LoadOptions = {},
  ): Promise<Namespace> {
    const [bundleSpec, subpath] = splitImportSpec(specTextOf(spec));
    const graph = await this.#loadGraph([bundleSpec], options);
    const name = graph.bundles[0]?.name ?? bundleSpec;
    return MultiModuleLoader.create([graph], options.parent).import<Namespace>(name + subpath);
  }

  /** Resolves the specs together and lays them out. No module runs until the loader is asked for it. */
  async load(
    specs: string | BundleIdentifier | readonly (string | BundleIdentifier)[],
    options: LoadOptions = {},
  ): Promise<ModuleLoader> {
    return MultiModuleLoader.create([await this.#loadGraph(specsIn(specs), options)], options.parent);
  }

  /** Opens the set of plugins that a lock names. Makes no request if the store has their content. */
  plugins(options: PluginSetOptions): Promise<PluginSet> {
    const opening = import("./plugins/open.js").then(({ openPluginSet }) =>
      openPluginSet(this.#project, this.loaders.recorded, options, this.#closing.signal),
    );
    this.#pluginSets.push(opening);
    return opening;
  }

  /** A loader over folders and tarballs that are in no storage, searched in order. Nothing is resolved or fetched. */
  async loadPaths(
    paths: string | readonly string[],
    { parent }: Pick<LoadOptions, "parent"> = {},
  ): Promise<ModuleLoader> {
    if (parent !== undefined) checkLoader(parent, "parent");
    const { bundlesAt } = await import("./loader/path-bundles.js");
    const { cwd, limits, copyFiles } = this.#configuration;
    const absolute = stringsIn(paths, "A path").map((path) => resolve(cwd, path));
    const loader = new FolderLoader(
      await bundlesAt(absolute, parent?.bundles ?? [], { ...this.#home, limits, copyFiles }),
    );
    // Fingerprints the files at once, so that the loader's identifier names them as they were when it was made.
    this.loaders.recorded.identifierOf(loader);
    return MultiModuleLoader.create([loader], parent);
  }

  /** Runs a bundle's command on this process's streams, and returns its exit status. Prefers a locked version. */
  async run(spec: string | BundleIdentifier, options: RunOptions = {}): Promise<number> {
    const { run } = await import("./run.js");
    return run(this.#projectOver(options.lookup), specTextOf(spec), options);
  }

  /** Runs a target of the build script, or else the members' scripts of that name. Only what a change affects reruns. */
  build(target?: string, options?: BuildOptions): Promise<BuildReport>;
  /** Builds several targets together. */
  // eslint-disable-next-line @typescript-eslint/unified-signatures -- the first signature is released
  build(targets?: TargetNames, options?: BuildOptions): Promise<BuildReport>;
  async build(target: TargetNames = "default", options: BuildOptions = {}): Promise<BuildReport> {
    const { build } = await import("./build/build.js");
    return build(this.#project, target, options);
  }

  /** Says which tasks a build would run or restore, and why. It calls the targets, but runs no task and writes nothing. */
  async dryRunBuild(target: TargetNames = "default", options: DryRunOptions = {}): Promise<BuildForecast> {
    const { dryRun } = await import("./build/insight/dry-run.js");
    return dryRun(this.#project, target, options);
  }

  /** Builds, and again whenever something that the last build looked at changes, until the `signal` aborts. */
  watchBuild(target?: string, options?: WatchOptions): Promise<void>;
  // eslint-disable-next-line @typescript-eslint/unified-signatures -- the first signature is released
  watchBuild(targets?: TargetNames, options?: WatchOptions): Promise<void>;
  async watchBuild(target: TargetNames = "default", options: WatchOptions = {}): Promise<void> {
    const { watchBuild } = await import("./build/watch/watch.js");
    return watchBuild(this.#project, target, options);
  }

  /** Runs the tasks that builds put in a queue, whatever they are, until the `signal` aborts. */
  async runWorker(options: QueueWorkerOptions): Promise<void> {
    const { runWorker } = await import("./build/queue/run-worker.js");
    return runWorker(this.#project, options);
  }

  /** Removes the outputs of the project's builds, and the builds' state. */
  async cleanBuild(): Promise<CleanReport> {
    const { cleanBuild } = await import("./build/build.js");
    return cleanBuild(this.#project);
  }

  /** The folder of the content store. */
  get storePath(): string {
    return this.#contentStore.folder.root;
  }

  /** Finds stored and laid-out content that has changed, removes it, and fetches it again where a storage has it. */
  async verifyStore(): Promise<VerifyReport> {
    const { verifyHome } = await import("./store/maintenance.js");
    return verifyHome(this.#home);
  }

  /** Where the results of builds are kept in the home, and how much room they take. */
  async buildCacheUsage(): Promise<BuildCacheUsage> {
    const { buildCacheUsageIn } = await import("./store/maintenance.js");
    return buildCacheUsageIn(this.#configuration.home, this.#configuration.buildCacheSize);
  }

  /** Removes from the home the build cache and all that can be fetched again, unless a live process or a project uses it. */
  async pruneStore(): Promise<PruneReport> {
    const { pruneHome } = await import("./store/maintenance.js");
    return pruneHome(this.#home);
  }

  /** Fails the requests under way. Afterwards nothing of the repository writes to the home, or keeps the process alive. */
  async close(): Promise<void> {
    this.#closing.abort(new RookeryError("SERVER_UNAVAILABLE", "The repository is closed"));
    const sets = Promise.allSettled(this.#pluginSets.splice(0).map(async (set) => (await set).close()));
    const stopping = Promise.all([this.#contentStore.close(), sets]);
    await this.#storages.close().finally(() => stopping);
  }

  get #home(): HomeStore {
    const { home } = this.#configuration;
    return { home, layout: join(home, "layout"), contentStore: this.#contentStore, lookup: this.lookup };
  }

  get #project(): ProjectContext {
    const configuration = this.#configuration;
    return {
      ...this.#home,
      folder: projectFolderOf(configuration.cwd),
      limits: configuration.limits,
      configuration,
      settings: this.#options,
      resolve: (root, options) => this.resolve(root, options),
      prepare: async (folder, signal) => {
        const { prepareCheckout } = await import("./project/commands.js");
        await prepareCheckout({ ...this.#project, folder }, signal);
      },
    };
  }

  /** The project as it is with the option `lookup`, whose storages then supply the content too. */
  #projectOver(lookup = this.lookup): ProjectContext {
    if (!(lookup instanceof BundleLookup && sourceOpenerOf(lookup))) throw notALookup(lookup);
    return { ...this.#project, lookup, resolve: (root, options) => this.resolve(root, { ...options, lookup }) };
  }

  async #loadGraph(specs: readonly string[], options: LoadOptions): Promise<ModuleLoader> {
    const { offlineFallback = false, ...plain } = options;
    const online = this.#projectOver(options.lookup);
    if (offlineFallback === false) {
      const { loadGraph } = await import("./load.js");
      return loadGraph(online, this.loaders.recorded, specs, plain);
    }
    const { loadOrFallBack } = await import("./load-fallback.js");
    const loading = { online, whole: this.#project, isClosed: () => this.#closing.signal.aborted };
    return loadOrFallBack(loading, this.loaders.recorded, specs, options);
  }
}

function notALookup(value: unknown): RookeryError {
  const message = `lookup must be a BundleLookup of an open repository, not ${describeValue(value)}`;
  return new RookeryError("INVALID_CONFIGURATION", message, {
    hint: isLookup(value)
      ? "A lookup of your own serves only to resolve. To load from it, make it a storage."
      : undefined,
  });
}

/** One spec or a list of specs, as a list. */
function specsIn(value: unknown): string[] {
  return [value].flat().map(specTextOf);
}

function stringIn(value: unknown, what: string): string {
  if (typeof value === "string") return value;
  throw new RookeryError("INVALID_IDENTIFIER", `${what} must be a string`);
}

/** One string or a list of strings, as a list. */
function stringsIn(value: unknown, what: string): string[] {
  return [value].flat().map((each) => stringIn(each, what));
}
