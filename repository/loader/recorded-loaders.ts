import { existsSync, realpathSync } from "node:fs";
import { join, sep } from "node:path";
import { asFileFailure } from "../../bundle/errors.js";
import { Leases } from "../../storage/home/leases.js";
import { FolderLoader } from "./folder-loader.js";
import { GraphLoader } from "./graph-loader.js";
import { type GraphRecord, type LoaderRecord, LoaderRecords } from "./loader-record.js";
import type { LoaderResolver } from "./loader-resolver.js";
import type { ModuleLoader } from "./module-loader.js";
import { MultiModuleLoader } from "./multi-loader.js";

interface PartResolver extends LoaderResolver {
  identifierOf(loader: ModuleLoader): string;
}

/** The resolver of Rookery's own kinds of loaders, for all processes that share a home. Holds loaders weakly. */
export class RecordedLoaders implements LoaderResolver {
  readonly #home: string;
  readonly #leases: Leases;
  readonly #records: LoaderRecords;
  readonly #live = new Map<string, WeakRef<ModuleLoader>>();
  readonly #collected = new FinalizationRegistry<string>((identifier) => {
    if (!this.#live.get(identifier)?.deref()) this.#live.delete(identifier);
  });

  /** `parts` resolves what a `MultiModuleLoader` combines, which may be of any kind. */
  constructor(
    home: string,
    private readonly parts: PartResolver,
    onWait?: (message: string) => void,
  ) {
    this.#leases = Leases.in(home, onWait);
    this.#home = home;
    this.#records = new LoaderRecords(home);
  }

  /** The same content in the same places has the same identifier, in every process. */
  identifierOf(loader: ModuleLoader): string | undefined {
    const isOurs =
      loader instanceof GraphLoader || loader instanceof FolderLoader || loader instanceof MultiModuleLoader;
    if (!isOurs) return undefined;
    const identifier = this.#records.write(loader.toRecord((part) => this.parts.identifierOf(part)));
    this.#remember(identifier, loader);
    return identifier;
  }

  /** Undefined if the identifier is unknown, or if the loader's content has changed or was pruned. Fetches nothing. */
  async loaderOf(identifier: string): Promise<ModuleLoader | undefined> {
    const record = this.#records.read(identifier);
    // Opening checks the content, so it is needed even if this process already has the loader.
    const opened = record && (await this.#open(record));
    if (!opened) return undefined;
    const loader = this.#live.get(identifier)?.deref() ?? opened;
    this.#remember(identifier, loader);
    return loader;
  }

  /** Returns the identifier of the graph's loader. */
  record(graph: GraphRecord): string {
    return this.#records.write(graph);
  }

  async #open(record: LoaderRecord): Promise<ModuleLoader | undefined> {
    if (record.kind === "graph") return (await this.#hold(record.folders)) ? new GraphLoader(record) : undefined;
    if (record.kind === "folders") {
      return (await this.#hold(record.bundles.map(({ folder }) => folder))) ? FolderLoader.open(record) : undefined;
    }
    const parent = record.parent === undefined ? undefined : await this.parts.loaderOf(record.parent);
    if (record.parent !== undefined && !parent) return undefined;
    const loaders = await Promise.all(record.loaders.map(async (part) => this.parts.loaderOf(part)));
    return loaders.every((loader) => loader !== undefined) ? MultiModuleLoader.create(loaders, parent) : undefined;
  }

  /** Leases the folders that are in the layout. False if any folder is gone, as after a prune that came first. */
  async #hold(folders: readonly string[]): Promise<boolean> {
    try {
      const layout = join(this.#home, "layout");
      const prefix = (existsSync(layout) ? realpathSync(layout) : layout) + sep;
      const inLayout = folders.filter((folder) => folder.startsWith(prefix));
      await this.#leases.hold(inLayout.flatMap((folder) => folder.slice(prefix.length).split(sep, 1)));
      return folders.every(existsSync);
    } catch (error) {
      throw asFileFailure(error, `take a lease in ${this.#home}`);
    }
  }

  #remember(identifier: string, loader: ModuleLoader): void {
    if (this.#live.get(identifier)?.deref() === loader) return;
    this.#live.set(identifier, new WeakRef(loader));
    this.#collected.register(loader, identifier);
  }
}
