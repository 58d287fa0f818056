import type { RookeryError } from "../bundle/errors.js";
import type { ResolveOptions as ResolverOptions } from "../resolver/model/options.js";
import type { Resolution } from "../resolver/model/resolution.js";
import type { BundleLookup } from "../storage/lookup.js";
import type { InstallScriptOptions } from "./layout/install-scripts.js";
import type { ModuleLoader } from "./loader/module-loader.js";
import type { ProgressOptions } from "./progress.js";

export interface ResolveOptions extends ResolverOptions<BundleLookup>, ProgressOptions {
  /** Where bundles are found and fetched, in place of `repository.lookup`: a relative lookup, or another repository's. */
  readonly lookup?: BundleLookup | undefined;
  /**
   * Take cached metadata however old, and ask only for what it lacks. By default npm's `prefer-offline`. With a `logger`,
   * every name is asked for all the same.
   */
  readonly preferOffline?: boolean | undefined;
}

export interface LoadOptions extends ResolveOptions, InstallScriptOptions {
  /** Searched first, and lends its bundles: every dependency whose range fits gets the parent's own instance. */
  readonly parent?: ModuleLoader | undefined;
  /**
   * Told of an optional dependency that is absent, or would be loaded outside its range. By default the repository's
   * listener is, or else `process.emitWarning`.
   */
  readonly onWarning?: ((message: string) => void) | undefined;
  /**
   * If a server is down, take the best versions whose content is on this machine. A load that makes no progress for
   * `afterMs`, by default 5 s, counts as that too. `onWarning` and `onFallback` are told.
   */
  readonly offlineFallback?: boolean | { readonly afterMs?: number | undefined } | undefined;
  /** Called if `offlineFallback` took effect, with the outage, before any module runs. */
  readonly onFallback?: ((cause: RookeryError) => void) | undefined;
}

export interface RunOptions extends ResolveOptions, InstallScriptOptions {
  readonly args?: readonly string[] | undefined;
  /** Take params and local bundles in place of the locked ones. `onWarning` is told which. */
  readonly overlay?: boolean | undefined;
  /** Which of the bundle's commands. By default the one that npx would pick. */
  readonly bin?: string | undefined;
  /**
   * Called if the bundle is deprecated, for each `npm-shrinkwrap.json` that is ignored, and for each optional dependency
   * or optional peer whose tarball is absent, or that would be loaded outside its range.
   */
  readonly onWarning?: ((message: string) => void) | undefined;
  /** Called before anything is fetched or started. Not called if the graph comes from a lock. */
  readonly onResolved?: ((resolution: Resolution<BundleLookup>) => void) | undefined;
}
