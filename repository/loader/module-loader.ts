import { isAbsolute } from "node:path";
import { quote, RookeryError } from "../../bundle/errors.js";
import { isPackageName } from "../../bundle/identifier.js";
import { isJsonObject } from "../../bundle/json.js";
import { type Importer, type ImportOptions, stubLinkedTo } from "./import-stub.js";
import { isAmong, type LoaderBundle } from "./loader-bundle.js";
import { inSearchOrder, type Resource, resourcesIn } from "./resource.js";
import { bundleNameOf } from "./specifier.js";

/**
 * Gives the modules and files of some bundles. Node does the loading, so an error that a module throws comes through
 * unchanged. A specifier that names none of the bundles is refused with `NOT_IN_LOADER`, before Node is asked.
 *
 * A subclass needs only `parent` and `bundles`: each bundle is then loaded from its folder. It may override any method.
 */
export abstract class ModuleLoader {
  /** The loader that is searched before this one. */
  abstract readonly parent: ModuleLoader | undefined;
  /** In the order of search, the parent's first. */
  abstract readonly bundles: readonly LoaderBundle[];
  #isChecked = false;

  /** The namespace of `bundle` or `bundle/subpath`, as `import()` gives it. */
  async import<Namespace = Record<string, unknown>>(specifier: string, options?: ImportOptions): Promise<Namespace> {
    return (await this.#importerFor(specifier).import(specifier, options)) as Namespace;
  }

  require(specifier: string): unknown {
    return this.#importerFor(specifier).require(specifier);
  }

  /** The `file:` URL that `import` would load. */
  resolve(specifier: string): string {
    return this.#importerFor(specifier).resolve(specifier);
  }

  /** The first of `findResources`. */
  findResource(path: string): Resource | undefined {
    return this.findResources(path)[0];
  }

  /** The file that `bundle/path` names, and then the file at `path` in each bundle that has one. */
  findResources(path: string): Resource[] {
    this.#checkOnce();
    const { parent } = this;
    const own = this.bundles.filter((bundle) => !parent || !isAmong(parent.bundles, bundle));
    return inSearchOrder([...(parent?.findResources(path) ?? []), ...resourcesIn(own, path)], path);
  }

  /** @internal What loads the modules of this bundle, which is the first of its name in `bundles`. */
  protected importerOf(bundle: LoaderBundle): Importer {
    return this.parent && isAmong(this.parent.bundles, bundle) ? this.parent : stubLinkedTo(bundle);
  }

  /** A subclass sets its fields after this class's constructor has run. */
  #checkOnce(): void {
    if (!this.#isChecked) checkLoader(this, `The loader ${this.constructor.name}`.trim());
    this.#isChecked = true;
  }

  #importerFor(specifier: unknown): Importer {
    this.#checkOnce();
    if (typeof specifier !== "string") throw new RookeryError("INVALID_IDENTIFIER", "A specifier must be a string");
    const name = bundleNameOf(specifier);
    const found = this.bundles.find((bundle) => bundle.name === name);
    if (found) return this.importerOf(found);
    const names = [...new Set(this.bundles.map((bundle) => bundle.name))];
    throw new RookeryError("NOT_IN_LOADER", `This loader has no module ${quote(specifier)}`, {
      hint:
        name === undefined
          ? "A loader takes BUNDLE or BUNDLE/SUBPATH, and neither a path, a URL nor the name of one of Node's modules."
          : `It has ${names.join(", ") || "no bundles"}.`,
    });
  }
}

/** Checks an argument at run time, for callers in plain JavaScript and for loaders that a program wrote. */
export function checkLoader(loader: unknown, role: string): asserts loader is ModuleLoader {
  const invalid = (fault: string, hint?: string): RookeryError =>
    new RookeryError("INVALID_CONFIGURATION", `${role} ${fault}`, { hint });
  if (!(loader instanceof ModuleLoader))
    throw invalid("must be a loader", "A loader of your own extends ModuleLoader.");
  const { bundles, parent } = loader;
  if (!isBundleList(bundles)) {
    throw invalid("must have a list of bundles, each with a package's name and an absolute folder");
  }
  if (parent === undefined) return;
  checkLoader(parent, "A loader's parent");
  if (!parent.bundles.every((bundle) => isAmong(bundles, bundle))) throw invalid("must list its parent's bundles too");
}

function isBundleList(bundles: unknown): boolean {
  const isBundle = (bundle: unknown): boolean => {
    const { name, folder } = isJsonObject(bundle) ? bundle : {};
    return typeof name === "string" && isPackageName(name) && typeof folder === "string" && isAbsolute(folder);
  };
  return Array.isArray(bundles) && bundles.every(isBundle);
}
