import { quote, RookeryError } from "../../bundle/errors.js";
import type { LoaderRecord } from "./loader-record.js";
import { findResources, type Resource } from "./resource.js";
import { bundleNameOf } from "./specifier.js";

/** A package that a loader answers for. */
export interface LoaderBundle {
  /** The name that code imports. */
  readonly name: string;
  /** Its real path. */
  readonly folder: string;
}

export interface ImportOptions {
  /** Import attributes, such as `{ type: "json" }`. */
  readonly with?: Readonly<Record<string, string>>;
}

/** @internal Node's own ways to a module, from a place where a loader's bundles can be seen. */
export interface Gateway {
  import(specifier: string, options?: ImportOptions): Promise<unknown>;
  require(specifier: string): unknown;
  resolve(specifier: string): string;
}

/**
 * Gives the modules and files of some bundles. Node does the loading, so a module's own failure comes through as it
 * is. What is in none of the bundles is refused with `NOT_IN_LOADER`, before Node is asked.
 */
export abstract class ModuleLoader {
  /** Is asked first. */
  abstract readonly parent: ModuleLoader | undefined;
  /** In the order of search, the parent's first. */
  abstract readonly bundles: readonly LoaderBundle[];

  /** The namespace of `bundle` or `bundle/subpath`, as `import()` gives it. */
  async import<Namespace = Record<string, unknown>>(specifier: string, options?: ImportOptions): Promise<Namespace> {
    return (await this.#gatewayTo(specifier).import(specifier, options)) as Namespace;
  }

  require(specifier: string): unknown {
    return this.#gatewayTo(specifier).require(specifier);
  }

  /** The `file:` URL that `import` would load. */
  resolve(specifier: string): string {
    return this.#gatewayTo(specifier).resolve(specifier);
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

  /** @internal Undefined if it has no bundle of this name. */
  abstract gatewayFor(name: string): Gateway | undefined;

  /** @internal All that another process needs to make the same loader. */
  abstract toRecord(identify: (other: ModuleLoader) => string): LoaderRecord;

  #gatewayTo(specifier: unknown): Gateway {
    if (typeof specifier !== "string") throw new RookeryError("INVALID_IDENTIFIER", "A specifier must be a string");
    const name = bundleNameOf(specifier);
    const gateway = name === undefined ? undefined : this.gatewayFor(name);
    if (gateway) return gateway;
    const names = [...new Set(this.bundles.map((bundle) => bundle.name))];
    throw new RookeryError("NOT_IN_LOADER", `This loader has no module ${quote(specifier)}`, {
      hint:
        name === undefined
          ? "A loader takes BUNDLE or BUNDLE/SUBPATH, and neither a path, a URL nor the name of one of Node's modules."
          : `It has ${names.join(", ") || "no bundles"}.`,
    });
  }
}

/** Refuses what the types would have, for callers who have none. */
export function checkLoader(loader: unknown, role: string): void {
  if (!(loader instanceof ModuleLoader)) throw new RookeryError("INVALID_CONFIGURATION", `${role} must be a loader`);
}
