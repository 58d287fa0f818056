import type { DeclaredDependency, Target } from "../../bundle/dependency.js";
import type { SourceLocator } from "../../bundle/locator.js";
import type { Manifest } from "../../bundle/manifest.js";
import type { OverrideRules } from "./overrides.js";
import type { Requirement } from "./requirement.js";

/** A bundle from outside the storages: packed, and then with its hash, or a folder that is linked as it is. */
export interface ExternalBundle {
  readonly manifest: Manifest;
  /** Undefined for what a host lends, and with a `failure`. */
  readonly locator?: SourceLocator | undefined;
  readonly integrity?: string | undefined;
  readonly folder?: string | undefined;
  /** Set for a member: what a proof calls it. Any other folder has its dependencies already, and is a leaf. */
  readonly member?: string | undefined;
  /** Set if it could not be read. It is then passed over for this reason, and its manifest only names it. */
  readonly failure?: Error | undefined;
}

/**
 * All that the resolver asks of a workspace, beside what it asks of the storages. The same locator always gives the
 * same `ExternalBundle`.
 */
export interface WorkspaceSource {
  /** The root, for a dependency that leads to it. */
  readonly root: ExternalBundle;
  /** The others, by their paths from the root. Each is a scope, whether or not anything depends on it. */
  readonly members: ReadonlyMap<string, ExternalBundle>;
  /** The paths of the projects that the answer shows, with all that they need. By default all. */
  readonly shown?: ReadonlySet<string> | undefined;
  /** Strongest first. They take the place of those in the root's manifest. */
  readonly overrides: readonly OverrideRules[];
  /** Whether a required peer that nobody provides, and no lock has, is added. */
  readonly addPeers: boolean;
  /** What a manifest declares, under the workspace's catalogs, extensions and rules for peers. */
  dependenciesOf(manifest: Manifest, external: ExternalBundle | undefined): readonly DeclaredDependency[];
  /** Reads the spec of an override. */
  readonly targetOf: (slot: string, spec: string) => Target;
  /** Undefined leaves it to the storages. `dependent` is undefined for a storage's bundle. */
  externalFor(
    requirement: Requirement,
    dependent: ExternalBundle | undefined,
  ): Promise<ExternalBundle> | ExternalBundle | undefined;
}

/** The root has each member as a dependency, under a name that no package can have. */
export function slotOfMember(path: string): string {
  return `./${path}`;
}

export function isMemberSlot(slot: string): boolean {
  return slot.startsWith("./");
}
