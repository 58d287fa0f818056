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
import type { BuildOptions, BuildReport, CleanReport } from "./build/report.js";
import type { WatchOptions } from "./build/watch/watch.js";
import { FolderLoader } from "./loader/folder-loader.js";
import { LoaderRegistry } from "./loader/loader-registry.js";
import { checkLoader, type ModuleLoader } from "./loader/module-loader.js";
import { MultiModuleLoader } from "./loader/multi-loader.js";
import { splitImportSpec } from "./loader/specifier.js";
import type { BrowserLoginOptions, Credentials, DialogueOptions, Session } from "./login.js";
import type { LoadOptions, ResolveOptions, RunOptions } from "./options.js";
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
import type { LocalBundle } from "./publishing/local.js";
import type { PackOptions } from "./publishing/pack.js";
import type { PublishOptions } from "./publishing/publish.js";
import type { PackedBundle, PublishedBundle } from "./publishing/report.js";
import type { BundleInfo } from "./queries/info.js";
import type { SearchOptions, SearchResult } from "./queries/search.js";
import type { EffectiveSetting } from "./queries/settings.js";
import type { HomeStore, PruneReport, VerifyReport } from "./store/maintenance.js";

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
    const { lookup = this.lookup, ...rest } = options;
    if (!isLookup(lookup)) throw notALookup(lookup);
    const { limits } = this.#configuration;
    const overrides = mergeOverrides(checkOverrides(options.overrides), this.#configuration.overrides);
    const onListed = stepReporter(options, "resolving");
    const complete: LookupResolveOptions = { ...rest, overrides, limits, onListed };
    return DependencyUtils.satisfyDependencyDomain(root, lookup, complete);
  }

  /** The versions of a bundle, and the details of the best one that the spec matches. */
  async info(spec: string | BundleIdentifier): Promise<BundleInfo> {
    const { bundleInfo } = await import("./queries/info.js");
    return bundleInfo(specTextOf(spec), this.lookup, this.#configuration.limits);
  }

  /** Asks each server's search, and matches the names in the other storages. An outage rejects. */
  async search(text: string, options: SearchOptions = {}): Promise<SearchResult[]> {
    const { search } = await import("./queries/search.js");
    return search(stringIn(text, "The text of a search"), options, this.#storages.all);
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
  install(options?: InstallOptions & FrozenOption): Promise<InstallReport>;
  /** With `overlay`, params and local bundles take the place of the locked ones, and the lock stays as it is. */
  install(options: InstallOptions & FrozenOption & OverlayOption): Promise<InstallReport>;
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

  /** Moves the named bundles, by default all, to their best versions within the declared ranges, and installs. */
  async update(names: string | readonly string[] = [], options: InstallOptions = {}): Promise<InstallReport> {
    const { update } = await import("./project/commands.js");
    return update(this.#project, stringsIn(names, "A name"), options);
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

  /** Runs a target of the project's build script. A task reruns only if something that it used has changed. */
  async build(target = "default", options: BuildOptions = {}): Promise<BuildReport> {
    const { build } = await import("./build/build.js");
    return build(this.#project, target, options);
  }

  /** Builds, and again whenever something that the last build looked at changes, until the `signal` aborts. */
  async watchBuild(target = "default", options: WatchOptions = {}): Promise<void> {
    const { watchBuild } = await import("./build/watch/watch.js");
    return watchBuild(this.#project, target, options);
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

  /** Removes from the home all that can be fetched again, unless a live process or a project uses it. */
  async pruneStore(): Promise<PruneReport> {
    const { pruneHome } = await import("./store/maintenance.js");
    return pruneHome(this.#home);
  }

  /** Fails the requests under way. Afterwards nothing of the repository keeps the process alive. */
  async close(): Promise<void> {
    await this.#storages.close();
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
    const { loadGraph } = await import("./load.js");
    return loadGraph(this.#projectOver(options.lookup), this.loaders.recorded, specs, options);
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
