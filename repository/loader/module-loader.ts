import { quote, RookeryError } from "../../bundle/errors.js";
import type { ImportOptions, ImportStub } from "./import-stub.js";
import type { LoaderBundle } from "./loader-bundle.js";
import type { LoaderRecord } from "./loader-record.js";
import { findResources, type Resource } from "./resource.js";
import { bundleNameOf } from "./specifier.js";

/**
 * Gives the modules and files of some bundles. Node does the loading, so an error that a module throws comes through
 * unchanged. A specifier that names none of the bundles is refused with `NOT_IN_LOADER`, before Node is asked.
 */
export abstract class ModuleLoader {
  /** The loader that is searched before this one. */
  abstract readonly parent: ModuleLoader | undefined;
  /** In the order of search, the parent's first. */
  abstract readonly bundles: readonly LoaderBundle[];

  /** The namespace of `bundle` or `bundle/subpath`, as `import()` gives it. */
  async import<Namespace = Record<string, unknown>>(specifier: string, options?: ImportOptions): Promise<Namespace> {
    return (await this.#stubForSpecifier(specifier).import(specifier, options)) as Namespace;
  }

  require(specifier: string): unknown {
    return this.#stubForSpecifier(specifier).require(specifier);
  }

  /** The `file:` URL that `import` would load. */
  resolve(specifier: string): string {
    return this.#stubForSpecifier(specifier).resolve(specifier);
  }

  /** The first of `findResources`. */
  findResource(path: string): Resource | undefined {
    const [first] = findResources(this.bundles, path);
    return first;
  }

  /** The file that `bundle/path` names, and then the file at `path` in each bundle that has one. */
  findResources(path: string): Resource[] {
    return [...findResources(this.bundles, path)];
  }

  /** @internal Undefined if the loader has no bundle of this name. */
  abstract stubFor(name: string): ImportStub | undefined;

  /** @internal All that another process needs to make the same loader. */
  abstract toRecord(identify: (other: ModuleLoader) => string): LoaderRecord;

  #stubForSpecifier(specifier: unknown): ImportStub {
    if (typeof specifier !== "string") throw new RookeryError("INVALID_IDENTIFIER", "A specifier must be a string");
    const name = bundleNameOf(specifier);
    const stub = name === undefined ? undefined : this.stubFor(name);
    if (stub) return stub;
    const names = [...new Set(this.bundles.map((bundle) => bundle.name))];
    throw new RookeryError("NOT_IN_LOADER", `This loader has no module ${quote(specifier)}`, {
      hint:
        name === undefined
          ? "A loader takes BUNDLE or BUNDLE/SUBPATH, and neither a path, a URL nor the name of one of Node's modules."
          : `It has ${names.join(", ") || "no bundles"}.`,
    });
  }
}

/** Checks an argument at run time, for callers in plain JavaScript. */
export function checkLoader(loader: unknown, role: string): void {
  if (!(loader instanceof ModuleLoader)) throw new RookeryError("INVALID_CONFIGURATION", `${role} must be a loader`);
}
