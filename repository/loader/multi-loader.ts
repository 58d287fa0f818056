import { RookeryError } from "../../bundle/errors.js";
import type { Importer } from "./import-stub.js";
import { isAmong, type LoaderBundle } from "./loader-bundle.js";
import type { MultiRecord } from "./loader-record.js";
import { checkLoader, ModuleLoader } from "./module-loader.js";
import { inSearchOrder, type Resource } from "./resource.js";

/** Searches its parent, and then each of its loaders in order. The first loader with a bundle of the name is used. */
export class MultiModuleLoader extends ModuleLoader {
  readonly bundles: readonly LoaderBundle[];
  readonly #loaders: readonly ModuleLoader[];
  readonly #inOrder: readonly ModuleLoader[];

  private constructor(
    loaders: readonly ModuleLoader[],
    readonly parent: ModuleLoader | undefined,
  ) {
    super();
    this.#loaders = loaders;
    this.#inOrder = parent ? [parent, ...loaders] : loaders;
    const bundles = this.#inOrder.flatMap((loader) => loader.bundles);
    this.bundles = [...new Map(bundles.map((bundle) => [`${bundle.name} ${bundle.folder}`, bundle])).values()];
  }

  /**
   * Drops duplicates, and any loader that is searched anyway as an ancestor. If only one loader is left and no `parent`
   * is given, that loader itself is returned.
   */
  static create(loaders: Iterable<ModuleLoader>, parent?: ModuleLoader): ModuleLoader {
    if (!(Symbol.iterator in Object(loaders))) {
      throw new RookeryError("INVALID_CONFIGURATION", "MultiModuleLoader.create needs a list of loaders");
    }
    const distinct = [...new Set(loaders)];
    for (const loader of distinct) checkLoader(loader, "Each entry of the list");
    if (parent !== undefined) checkLoader(parent, "parent");
    const ancestors = new Set([parent, ...distinct.map((loader) => loader.parent)].flatMap(lineageOf));
    const reduced = distinct.filter((loader) => !ancestors.has(loader));
    const [only, another] = reduced;
    return only && !another && !parent ? only : new MultiModuleLoader(reduced, parent);
  }

  override findResources(path: string): Resource[] {
    const found = this.#inOrder.flatMap((loader) => loader.findResources(path));
    return inSearchOrder(found, path);
  }

  /** @internal */
  protected override importerOf(bundle: LoaderBundle): Importer {
    return this.#inOrder.find(({ bundles }) => isAmong(bundles, bundle)) ?? super.importerOf(bundle);
  }

  /** @internal */
  toRecord(identify: (other: ModuleLoader) => string): MultiRecord {
    return { kind: "multi", parent: this.parent && identify(this.parent), loaders: this.#loaders.map(identify) };
  }
}

function lineageOf(loader: ModuleLoader | undefined): ModuleLoader[] {
  return loader ? [loader, ...lineageOf(loader.parent)] : [];
}
