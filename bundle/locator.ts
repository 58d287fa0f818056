/**
 * Where the content of a resolved bundle comes from, as the lock records it. Every `path` is relative to the
 * workspace's root, and has forward slashes.
 */
export type Locator = StorageLocator | LinkLocator | FileLocator | UrlLocator | GitLocator;

/** A version that the storage named `storage` holds. */
export interface StorageLocator {
  readonly type: "storage";
  readonly storage: string;
  /** The tarball's path below the registry's URL, unless that is the usual `NAME/-/NAME-VERSION.tgz`. */
  readonly tarball?: string | undefined;
}

/** A folder that is used in place: a workspace member, or a `link:` dependency. */
export interface LinkLocator {
  readonly type: "link";
  readonly path: string;
}

/** A `file:` dependency: a tarball, or a folder that is packed into one. */
export interface FileLocator {
  readonly type: "file";
  readonly path: string;
}

/** A tarball that is downloaded from a URL. */
export interface UrlLocator {
  readonly type: "url";
  readonly url: string;
}

export interface GitLocator {
  readonly type: "git";
  /** The URL as `git clone` takes it. */
  readonly repository: string;
  readonly commit: string;
  /** The package's folder in the repository, unless that is the repository's root. */
  readonly directory?: string | undefined;
}

/** A locator outside the storages. No registry vouches for such a bundle, so it may claim any name and version. */
export type SourceLocator = Exclude<Locator, StorageLocator>;

/** A patch file, which is applied to a copy of a bundle's content. */
export interface Patch {
  readonly path: string;
  /** The hash of the patch's text, as `sha256-…`. */
  readonly hash: string;
}

/** Whether the text is a full git commit hash, SHA-1 or SHA-256. */
export function isCommit(text: string): boolean {
  return /^(?:[0-9a-f]{40}|[0-9a-f]{64})$/.test(text);
}

/** The locator as a spec: `link:lib`, `file:a.tgz`, a URL, or `git+URL#COMMIT`. */
export function formatLocator(locator: SourceLocator): string {
  switch (locator.type) {
    case "link":
    case "file":
      return `${locator.type}:${locator.path}`;
    case "url":
      return locator.url;
    case "git": {
      const { repository, commit, directory } = locator;
      const address = repository.startsWith("git:") ? repository : `git+${repository}`;
      return `${address}#${commit}${directory === undefined ? "" : `::path:${directory}`}`;
    }
  }
}
