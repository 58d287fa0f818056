/** Where exact content is. A path starts at the workspace's root, and has forward slashes. */
export type Locator = StorageLocator | LinkLocator | FileLocator | UrlLocator | GitLocator;

/** A version in the storage of this name. */
export interface StorageLocator {
  readonly type: "storage";
  readonly storage: string;
  /** The tarball's path below the registry's address, where that is not the usual one. */
  readonly tarball?: string | undefined;
}

/** A folder that is used where it is: a member, or a `link:` dependency. */
export interface LinkLocator {
  readonly type: "link";
  readonly path: string;
}

/** A tarball, or a folder that is packed. */
export interface FileLocator {
  readonly type: "file";
  readonly path: string;
}

/** A tarball at an address. */
export interface UrlLocator {
  readonly type: "url";
  readonly url: string;
}

export interface GitLocator {
  readonly type: "git";
  /** As git takes it. */
  readonly repository: string;
  readonly commit: string;
  /** The package's folder in the repository, if that is not its top. */
  readonly directory?: string | undefined;
}

/** What is not in a storage, and so may call itself anything. */
export type SourceLocator = Exclude<Locator, StorageLocator>;

/** A patch file, which is applied to a copy of what a locator leads to. */
export interface Patch {
  readonly path: string;
  /** Of its text, as `sha256-…`. */
  readonly hash: string;
}

/** Whether it is a commit's name in full, in a repository of either hash. */
export function isCommit(text: string): boolean {
  return /^(?:[0-9a-f]{40}|[0-9a-f]{64})$/.test(text);
}

/** As a spec would name it: `link:lib`, `file:a.tgz`, a URL, or `git+URL#COMMIT`. */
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
