// What a host sees of a set of plugins.
import type { ErrorCode } from "../../bundle/errors.js";
import type { Manifest } from "../../bundle/manifest.js";

export interface Plugin {
  /** The name that the host imports. */
  readonly name: string;
  readonly version: string;
  /** What was asked for, such as `^1.2.0` or `npm:acme.lint@^1`. */
  readonly range: string;
  /** The real path of its files. Undefined, as is `manifest`, only if they could not be had. */
  readonly folder: string | undefined;
  readonly manifest: Manifest | undefined;
  /** Why it cannot be loaded. */
  readonly problem?: PluginProblem;
}

export interface PluginProblem {
  readonly name: string;
  readonly version: string;
  /** `unavailable`: its files, or a dependency's, could not be fetched or built. `misfit`: it needs another host. `broken`: its import has failed. */
  readonly kind: "unavailable" | "misfit" | "broken";
  /** That of the error with which `import` rejects. A broken plugin's import rejects with its own error. */
  readonly code: ErrorCode;
  readonly message: string;
  /** For a misfit, up to 20 versions that would fit this host, newest first. Undefined if that is not known. */
  readonly fitting: readonly string[] | undefined;
}

/** How one set differs from the one before. */
export interface PluginChange {
  readonly added: readonly { readonly name: string; readonly version: string }[];
  readonly removed: readonly { readonly name: string; readonly version: string }[];
  /** `from` equals `to` where only the plugin's content or dependencies have changed. */
  readonly updated: readonly { readonly name: string; readonly from: string; readonly to: string }[];
}

export interface PluginChangeEvent extends PluginChange {
  /** `refresh` is for a change that another process made. */
  readonly action: "add" | "remove" | "update" | "rollback" | "unpack" | "refresh";
}
