import type { BundleIdentifier } from "../../bundle/identifier.js";
import type { Limits } from "../../bundle/limits.js";
import type { GitLocator, Locator } from "../../bundle/locator.js";
import type { Manifest } from "../../bundle/manifest.js";
import type { TrackedReads } from "../../configuration/reads.js";
import type { HttpSettings } from "../../http/settings.js";
import type { ContentStore, StoredBundle } from "../../storage/content-store.js";
import type { BundleLookup } from "../../storage/lookup.js";

/** Turns one kind of locator into content in the store. */
export type Fetcher<L extends Locator> = (request: FetchRequest<L>, context: FetchContext) => Promise<StoredBundle>;

export interface FetchRequest<L extends Locator = Locator> {
  readonly locator: L;
  /**
   * For a storage, the name and version to fetch. For other sources, a name for messages and for a package that has
   * none.
   */
  readonly id: BundleIdentifier;
  /** What the tarball must hash to. Undefined when a source is first read, and always for a commit. */
  readonly integrity?: string | undefined;
}

export interface FetchContext {
  /** What a locator's path starts from. */
  readonly root: string;
  /** The workspace's, which may hold a patch that is yet to be saved. */
  readonly reads?: TrackedReads | undefined;
  readonly home: string;
  readonly contentStore: ContentStore;
  readonly lookup: BundleLookup;
  readonly limits: Limits;
  readonly offline: boolean;
  /** Proxy, certificates, time-outs and npm's logins. No server's token. */
  readonly network: HttpSettings;
  readonly signal?: AbortSignal | undefined;
  /** Called only when the store lacks the content, or a download is the only way to tell. */
  readonly onFetch?: ((origin: string) => void) | undefined;
  /**
   * Called for each commit whose package has a `prepare` script, even if the content is cached. Returns undefined if
   * that script may not run.
   */
  readonly preparerFor?: ((locator: GitLocator, manifest: Manifest) => Preparer | undefined) | undefined;
}

/** Installs the dependencies of a checkout, and runs its `prepare` script. */
export type Preparer = (folder: string) => Promise<void>;
