import type { UpgradeObstacle } from "../../project/upgrades/report.js";

/** A plugin that is behind, or does not fit. It has a `reason` unless it can simply move to the newest version. */
export interface OutdatedPlugin extends Partial<UpgradeObstacle> {
  readonly name: string;
  readonly range: string;
  readonly current: string;
  /** The newest version in its range, whether or not it fits. Never below `current`. */
  readonly wanted: string;
  /** The newest version that fits this host and the other plugins, in its range or not. Undefined if none does. */
  readonly fitting: string | undefined;
  /** The version of the tag `latest`. */
  readonly latest: string;
}

export interface PluginSearchOptions {
  /** Plugins have this among the `keywords` of their manifest, such as `homebridge-plugin`. */
  readonly keyword?: string | undefined;
  /** Words that a plugin must have too. */
  readonly text?: string | undefined;
  /** 50 by default, and at most 250. */
  readonly limit?: number | undefined;
  readonly signal?: AbortSignal | undefined;
}

export interface FoundPlugin {
  readonly name: string;
  /** The latest version. */
  readonly version: string;
  readonly description: string | undefined;
  readonly storage: string;
  /** Whether any version fits this host. */
  readonly fits: boolean;
  /** The newest version that does. */
  readonly fitting: string | undefined;
  /** Why the latest version does not fit, or why that is not known. */
  readonly reason?: string;
  /** Whether it is in the set. */
  readonly installed: boolean;
}
