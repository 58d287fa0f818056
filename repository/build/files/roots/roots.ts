import { mkdirSync } from "node:fs";
import { dirname, isAbsolute, join, resolve } from "node:path";
import { inspect } from "node:util";
import { asFileFailure, quote, RookeryError } from "../../../../bundle/errors.js";
import { MAX_PATH_LENGTH } from "../../../../bundle/limits.js";
import { removeFile } from "../../../../concurrency/portable-files.js";
import { PromiseCache } from "../../../../concurrency/promise-cache.js";
import { pathBelow, realPathOf, statsOf } from "../../../local-paths.js";
import type { Awaitable } from "../../awaitable.js";
import { type BuildPath, leavesRoot, MOUNT_HINT, nameOfRoot, pathIn, PROJECT } from "../build-path.js";
import type { RootSource } from "../check-config.js";
import { type CustomProvider, localFolder } from "../config.js";
import type { CachedHash } from "../records.js";
import { CheckedProvider } from "./checked-provider.js";
import type { Disk } from "./disk.js";
import { DiskRoot } from "./disk-root.js";
import { isOnDisk, providedPathOf } from "./locations.js";
import { MemoryRoot } from "./memory-root.js";
import { ProvidedRoot } from "./provided-root.js";
import type { MountedRoot } from "./root.js";
import { OutputDraft, Scratch } from "./scratch.js";

export interface RootsOptions {
  /** Where a bundle is unpacked. Asked only once a root is used. */
  readonly bundleFolder: (spec: string) => Promise<string>;
  /** The folder for temporary files, if not that in the build's state. */
  readonly scratch?: string | undefined;
  /** Changes with the script's code, and so with its providers and descriptor functions. */
  readonly scriptFingerprint?: string | undefined;
  readonly onWarning?: ((message: string) => void) | undefined;
}

type AnyRoot = DiskRoot | MemoryRoot | ProvidedRoot;

/**
 * The file system that tasks see: the project's folder and the roots that `config.roots` names, each on disk, in
 * memory or with a custom provider. A root is mounted when it is first used.
 */
export class Roots {
  readonly scratch: Scratch;
  readonly #providers: ReadonlyMap<string, RootSource>;
  readonly #mounted = new Map<string, AnyRoot>();
  readonly #fetches = new PromiseCache<void>("none");

  constructor(
    readonly disk: Disk,
    providers: ReadonlyMap<string, RootSource>,
    private readonly options: RootsOptions,
  ) {
    this.scratch = new Scratch(options.scratch ?? join(disk.state, "build", "scratch"));
    this.#providers = new Map([[PROJECT, localFolder(".")], ...providers]);
  }

  /** Reads a path as a task gives it. */
  parse(text: unknown): BuildPath {
    if (typeof text !== "string" || text.includes("\0")) {
      throw new RookeryError("INVALID_PATH", `${inspect(text, { depth: 0, maxStringLength: 120 })} is not a path`);
    }
    if (text.length > MAX_PATH_LENGTH) {
      throw new RookeryError("INVALID_PATH", `${quote(text)} is longer than ${MAX_PATH_LENGTH} characters`);
    }
    if (/^(?:[a-z]:)?[\\/]/i.test(text)) return this.#parseLocal(text);
    const [prefix, name] = /^([^\\/:]+):/.exec(text) ?? [];
    if (prefix === undefined || name === undefined) return pathIn(PROJECT, text);
    const rest = text.slice(prefix.length);
    if (this.#providers.has(name)) return pathIn(name, rest, text);
    if (!/^[\\/]/.test(rest)) return pathIn(PROJECT, text);
    const message = `${quote(text)} starts with the root ${quote(name)}, which is not mounted`;
    throw new RookeryError("INVALID_PATH", message, { hint: MOUNT_HINT });
  }

  /** Fetches the bundles and lists the providers that these paths are in. Undefined if there is nothing to wait for. */
  ready(paths: readonly BuildPath[]): Promise<unknown> | undefined {
    if (paths.every(({ root }) => this.#mounted.has(root))) return undefined;
    const fetches = paths.flatMap(({ root }) => this.#fetch(root) ?? []);
    return fetches.length > 0 ? Promise.all(fetches) : undefined;
  }

  of({ root }: BuildPath): MountedRoot {
    return this.#mount(root);
  }

  /** A memory root moves to disk for the rest of the build, so that tasks and outside tools see the same files. */
  localPath(path: BuildPath): Awaitable<string> {
    const mounted = this.#mount(path.root);
    if (mounted instanceof ProvidedRoot) return mounted.localPath(path);
    const root = mounted instanceof MemoryRoot ? this.#moveToDisk(path.root, mounted) : mounted;
    const local = root.localPath(path);
    if (root.provider === "memory") mkdirSync(dirname(local), { recursive: true });
    return local;
  }

  /** Whether a file that outlasts the build is there. A provider's is known only once its root is ready. */
  hasFileAt(location: string): boolean {
    const path = providedPathOf(location);
    return path ? typeof this.#mounted.get(path.root)?.find(path) === "object" : this.disk.hasFileAt(location);
  }

  hashesToStore(): CachedHash[] | undefined {
    return this.disk.hashesToStore((path) => {
      const root = this.#mounted.get(path.root);
      return root ? root.find(path) !== undefined : this.#providers.has(path.root);
    });
  }

  /**
   * Removes the plain file at an output's location, and the build's folders that this leaves empty. It follows no
   * link, and removes nothing outside the roots that are still configured. False if no file was removed.
   */
  removeOutput(location: string): Awaitable<boolean> {
    const provided = providedPathOf(location);
    if (provided) return this.#removeProvided(provided);
    if (!isOnDisk(location)) return false;
    const local = this.disk.localPathOf(location);
    if (!statsOf(local)?.isFile() || realPathOf(local) !== local) {
      // An outside tool of this build may have removed it, which is no cause for another build.
      this.disk.observer?.changed(local);
      return false;
    }
    const rootFolders = this.#localRoots().map(([, root]) => root.folder);
    if (rootFolders.every((folder) => pathBelow(folder, local) === undefined)) return false;
    removeFile(local);
    this.disk.removeEmptyFoldersAbove(local, rootFolders);
    return true;
  }

  async #removeProvided(path: BuildPath): Promise<boolean> {
    if (this.#providers.get(path.root)?.provider !== "custom") return false;
    await this.ready([path]);
    const root = this.#mount(path.root);
    return root instanceof ProvidedRoot && root.remove(path);
  }

  #fetch(name: string): Promise<void> | undefined {
    const source = this.#providers.get(name);
    if ((source?.provider !== "bundle" && source?.provider !== "custom") || this.#mounted.has(name)) return undefined;
    return this.#fetches.get(name, async () => {
      const root =
        source.provider === "bundle"
          ? new DiskRoot(this.disk, await this.options.bundleFolder(source.spec), "bundle")
          : await this.#mountProvider(name, source.custom);
      this.#mounted.set(name, root);
    });
  }

  #mountProvider(name: string, custom: CustomProvider): Promise<ProvidedRoot> {
    const { disk, scratch } = this;
    const { scriptFingerprint = "", onWarning } = this.options;
    if (disk.observer) {
      const watched = custom.watch?.map((path) => resolve(disk.project, path));
      for (const path of watched ?? []) disk.observer.reading(path);
      if (!watched || watched.some((path) => statsOf(path)?.isDirectory())) {
        onWarning?.(
          `Changes in ${nameOfRoot(name)} start no build, unless its provider's watch names files that change with it`,
        );
      }
    }
    return ProvidedRoot.mount({ provider: new CheckedProvider(name, custom), disk, scratch, scriptFingerprint });
  }

  #mount(name: string): AnyRoot {
    let root = this.#mounted.get(name);
    if (root) return root;
    const provider = this.#providers.get(name);
    if (provider?.provider === "local") {
      root = new DiskRoot(this.disk, resolve(this.disk.project, provider.folder.replaceAll("\\", "/")), "local");
    } else if (provider?.provider === "memory") {
      root = new MemoryRoot();
      for (const [path, content] of Object.entries(provider.files ?? {})) {
        root.put(pathIn(name, path), new OutputDraft(this.scratch).add(content), this.scratch.usualMode);
      }
    } else {
      throw new Error(`The root ${name}: was used before it was ready`);
    }
    this.#mounted.set(name, root);
    return root;
  }

  #moveToDisk(name: string, memory: MemoryRoot): DiskRoot {
    const root = new DiskRoot(this.disk, this.scratch.place(`root-${name}`), "memory");
    mkdirSync(root.folder, { recursive: true });
    for (const [path, { bytes, mode }] of memory.filesAt({ root: name, inner: "" })) {
      root.put(path, new OutputDraft(this.scratch).add(bytes), mode, () => false);
    }
    this.#mounted.set(name, root);
    return root;
  }

  #localRoots(): [string, DiskRoot][] {
    for (const [name, { provider }] of this.#providers) if (provider === "local") this.#mount(name);
    return this.#diskRoots().filter(([, root]) => root.provider === "local");
  }

  #diskRoots(): [string, DiskRoot][] {
    return [...this.#providers.keys()].flatMap((name) => {
      const mounted = this.#mounted.get(name);
      const root = mounted instanceof ProvidedRoot ? mounted.copies : mounted;
      return root instanceof DiskRoot ? [[name, root]] : [];
    });
  }

  #parseLocal(text: string): BuildPath {
    const slashed = text.replaceAll("\\", "/");
    if (isAbsolute(slashed)) {
      // The folders of other roots may lie within the project's, so they come first.
      const roots = [...this.#diskRoots().filter(([, root]) => root.provider !== "local"), ...this.#localRoots()];
      const path = pathAmong(roots, resolve(slashed)) ?? pathAmong(roots, throughLinks(resolve(slashed)));
      if (path) return path;
    }
    throw leavesRoot(
      `${quote(text)} is outside the project and its roots`,
      `A path in the project has no slash in front. ${MOUNT_HINT}`,
    );
  }
}

function throughLinks(local: string): string {
  try {
    return realPathOf(local);
  } catch (error) {
    throw asFileFailure(error, `follow the path ${quote(local)}`);
  }
}

function pathAmong(roots: readonly [string, DiskRoot][], local: string): BuildPath | undefined {
  for (const [name, { folder }] of roots) {
    const rest = pathBelow(folder, local);
    if (rest !== undefined) return pathIn(name, rest);
  }
  return undefined;
}
