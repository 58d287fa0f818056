import type { JsonObject } from "../../../bundle/json.js";
import type { VersionRange } from "../../../bundle/versions/range.js";
import type { ManagerName } from "../../../configuration/foreign/package-manager.js";
import type { MinimumAge } from "../../../configuration/storage-settings.js";
import type { OverrideRules } from "../../../resolver/model/overrides.js";
import type { Hoisting, LayoutKind } from "../../layout/node-modules/options.js";

/** Some versions of a bundle. */
export interface Selector {
  readonly name: string;
  /** Undefined is all of them. */
  readonly range?: VersionRange | undefined;
}

export interface PatchRule extends Selector {
  /** From the root, with forward slashes. */
  readonly path: string;
  /** The file and key that declare it. */
  readonly origin: string;
}

/** Dependencies that a bundle forgot to declare. */
export interface Extension extends Selector {
  /** Any of npm's dependency fields, and `peerDependenciesMeta`. What the bundle declares itself wins. */
  readonly fields: JsonObject;
}

/** Relaxes a peer dependency. */
export interface PeerRule {
  /** Undefined for every bundle that has this peer. */
  readonly dependent?: Selector | undefined;
  /** A name, or a wildcard of names. */
  readonly peer: string;
  /** The further versions that will do, in npm's notation. `*` is any. */
  readonly allowed?: string | undefined;
  /** Whether it may be absent. It is then never added. */
  readonly mayBeMissing?: boolean | undefined;
}

/** Which bundles may run install scripts. An entry is a name, `name@range`, a wildcard of names, or a locator. */
export interface ScriptRules {
  readonly allowed: readonly string[];
  /** These win over `allowed`, and are skipped without a warning. */
  readonly denied: readonly string[];
  /** No script at all runs, be it a bundle's or the project's. */
  readonly ignoreAll: boolean;
  /** Whether the project's own lifecycle scripts run. Undefined where it does not say. */
  readonly own: boolean | undefined;
}

/** All settings of a workspace, whichever manager's files they are written in. */
export interface Policy {
  /** The manager that `packageManager` in package.json names. */
  readonly manager: ManagerName | undefined;
  /** Strongest first, and none empty. A path in a target starts at the root. */
  readonly overrides: readonly OverrideRules[];
  /** The version catalogs by name, each with a spec for each bundle. The nameless catalog is `default`. */
  readonly catalogs: ReadonlyMap<string, ReadonlyMap<string, string>>;
  /** The most specific first. */
  readonly patches: readonly PatchRule[];
  /** Whether a patch that matches no bundle is a warning, and no error. */
  readonly allowUnusedPatches: boolean;
  readonly extensions: readonly Extension[];
  /** Whether a peer clash in a member's own scope is a warning. */
  readonly lenientPeers: boolean;
  readonly peerRules: readonly PeerRule[];
  /** Whether a required peer that nobody provides is added. */
  readonly addPeers: boolean;
  /**
   * Where a plain range means a member that fits it: nowhere, in the members' own manifests, or in any bundle's too.
   */
  readonly linkMembers: "none" | "direct" | "deep";
  /** The names, or wildcards of them, that a published bundle may take from git or a URL. */
  readonly allowRemote: readonly string[];
  readonly scripts: ScriptRules;
  readonly minimumAge: MinimumAge | undefined;
  readonly layout: LayoutKind;
  /** Whether bundles get writable copies in place of links into the store. */
  readonly copyFiles: boolean;
  readonly hoist: Hoisting;
  /** What `add` writes before a version: `^`, `~` or nothing. */
  readonly savePrefix: string;
  /** What the settings leave out of `node_modules`, where a call does not say. */
  readonly omit: readonly ("dev" | "optional")[];
  /** Whether `NODE_ENV` is `production`, while neither it nor a setting decides on development dependencies. */
  readonly ignoresNodeEnv: boolean;
  /** A line for each setting that would change the result and is not obeyed. */
  readonly warnings: readonly string[];
}
