import { mkdirSync, statSync } from "node:fs";
import { dirname } from "node:path";
import { quote } from "../../../../bundle/errors.js";
import { removeFile } from "../../../../concurrency/portable-files.js";
import { PromiseCache } from "../../../../concurrency/promise-cache.js";
import { Semaphore } from "../../../../concurrency/semaphore.js";
import { digest } from "../../../../storage/build-cache/digest.js";
import { permissionsOf } from "../../../local-paths.js";
import { type BuildPath, cannotWrite, nameOfRoot } from "../build-path.js";
import type { ProvidedFile } from "../config.js";
import type { CheckedProvider } from "./checked-provider.js";
import type { Disk } from "./disk.js";
import { DiskFile } from "./disk-file.js";
import { DiskRoot } from "./disk-root.js";
import { providedLocation } from "./locations.js";
import type { FileContent, FoundFile, MountedRoot } from "./root.js";
import { OutputDraft, type Scratch } from "./scratch.js";
import { TreeRoot } from "./tree-root.js";

interface ProvidedRootOptions {
  readonly provider: CheckedProvider;
  readonly disk: Disk;
  readonly scratch: Scratch;
  /** Another script may mount another provider under this name, whose versions mean something else. */
  readonly scriptFingerprint: string;
}

/** A file's content, which is kept in the scratch folder so that all tasks of a build see the same. */
interface KeptContent extends FileContent {
  readonly hash: string;
}

/** A root that the user's provider backs. It is listed when mounted, and a file is read when its content is needed. */
export class ProvidedRoot extends TreeRoot<FoundFile> implements MountedRoot {
  /** The copies that outside tools were given. Undefined until one needs a path. */
  copies: DiskRoot | undefined;
  readonly #fetched = new PromiseCache<KeptContent>("all");
  readonly #copied = new PromiseCache<void>("all");
  /** A provider that rewrites an archive could not take two changes at once. */
  readonly #changes = new Semaphore(1);
  /** A listing from after the last write, if one was needed. */
  #relisted: Promise<ProvidedFile[]> | undefined;

  static async mount(options: ProvidedRootOptions): Promise<ProvidedRoot> {
    const root = new ProvidedRoot(options);
    for (const listed of await options.provider.list()) root.#addListed(listed);
    return root;
  }

  private constructor(private readonly options: ProvidedRootOptions) {
    super();
  }

  destination(path: BuildPath): string {
    if (this.options.provider.isWritable) return providedLocation(path);
    throw cannotWrite(path, `${nameOfRoot(path.root)} is read-only, as its provider has no write and remove`);
  }

  put(path: BuildPath, draft: OutputDraft, mode: number, isLeftOver: (location: string) => boolean): Promise<void> {
    return this.#changes.run(async () => {
      const obstacles = this.#obstaclesTo(path);
      if (obstacles.every((obstacle) => isLeftOver(providedLocation(obstacle)))) {
        for (const obstacle of obstacles) await this.#remove(obstacle);
      }
      this.checkRoomFor(path);
      await this.options.provider.write(path, draft.bytes(), mode);
      this.#relisted = undefined;
      const file = this.#writtenFile(path, this.#keep(path, draft), mode);
      this.add(path, file);
      if (this.copies) await this.#copy(this.copies, path, file);
    });
  }

  /** False if there is no such file, or the provider cannot remove any. */
  async remove(path: BuildPath): Promise<boolean> {
    if (!this.options.provider.isWritable || typeof this.find(path) !== "object") return false;
    await this.#changes.run(() => this.#remove(path));
    return true;
  }

  /** Copies the file, or all below the folder, to disk. Each is copied once, as a tool may have changed it since. */
  async localPath(path: BuildPath): Promise<string> {
    const { disk, scratch } = this.options;
    const copies = (this.copies ??= new DiskRoot(disk, scratch.place(`root-${path.root}`), "memory"));
    const local = copies.localPath(path);
    mkdirSync(this.find(path) === "folder" ? local : dirname(local), { recursive: true });
    const copyOnce = ([each, file]: [BuildPath, FoundFile]): Promise<void> =>
      this.#copied.get(each.inner, async () => {
        if (!copies.find(each)) await this.#copy(copies, each, file);
      });
    await Promise.all(this.filesAt(path).map(copyOnce));
    return local;
  }

  #addListed(listed: ProvidedFile): void {
    const { provider } = this.options;
    const isFolder = listed.path.endsWith("/");
    const path = { root: provider.root, inner: isFolder ? listed.path.slice(0, -1) : listed.path };
    const found = this.find(path);
    const both = found && (found === "folder") !== isFolder ? path : this.fileAbove(path);
    if (both) throw provider.misbehaved(`lists ${quote(both.inner)} both as a file and as a folder`);
    this.add(path, isFolder ? "folder" : this.#listedFile(path, listed));
  }

  #listedFile(path: BuildPath, listed: ProvidedFile): FoundFile {
    const { disk, scriptFingerprint } = this.options;
    const { size, modified } = listed;
    const version = listed.version === undefined ? undefined : `${scriptFingerprint} ${listed.version}`;
    const location = providedLocation(path);
    const mode = modeOf(listed);
    const content = (): Promise<KeptContent> =>
      this.#fetched.get(path.inner, async () => {
        const kept = await this.#fetch(path);
        if (version) disk.hashes.setByVersion(location, digest(version), kept.hash);
        return kept;
      });
    const knownHash = (): string | undefined => version && disk.hashes.getByVersion(location, digest(version));
    return {
      location,
      mode,
      sizeAndTime: size === undefined || modified === undefined ? undefined : `${size} ${modified} ${location}`,
      attributes: async () => ({ kind: "file", size: size ?? (await content()).size, modified, mode }),
      changedAfter: () => false,
      hash: () => knownHash() ?? content().then(({ hash }) => hash),
      content,
    };
  }

  #writtenFile(path: BuildPath, content: KeptContent, mode: number): FoundFile {
    return {
      location: providedLocation(path),
      mode,
      sizeAndTime: undefined,
      // Only the provider knows what the next build will be told.
      attributes: async () => {
        const files = await (this.#relisted ??= this.options.provider.list());
        const listed = files.find((file) => file.path === path.inner);
        return { kind: "file", size: content.size, modified: listed?.modified, mode: listed && modeOf(listed) };
      },
      changedAfter: () => false,
      hash: () => content.hash,
      content: () => content,
    };
  }

  async #fetch(path: BuildPath): Promise<KeptContent> {
    const draft = new OutputDraft(this.options.scratch);
    try {
      await this.options.provider.read(path, draft);
      return this.#keep(path, draft);
    } finally {
      draft.discard();
    }
  }

  #keep(path: BuildPath, draft: OutputDraft): KeptContent {
    const { hash } = draft;
    const local = this.options.scratch.place();
    draft.moveTo(local, this.options.scratch.usualMode);
    const file = new DiskFile(providedLocation(path), local, statSync(local));
    return { hash, size: file.size, read: () => file.read(), chunks: () => file.chunks() };
  }

  async #copy(copies: DiskRoot, path: BuildPath, file: FoundFile): Promise<void> {
    const { scratch } = this.options;
    const draft = new OutputDraft(scratch);
    for (const chunk of (await file.content()).chunks()) draft.add(chunk);
    copies.put(path, draft, file.mode ?? scratch.usualMode, () => true);
  }

  /** A file where a folder must be, or the files of a folder where the file must be. */
  #obstaclesTo(path: BuildPath): BuildPath[] {
    if (this.find(path) === "folder") return this.filesAt(path).map(([below]) => below);
    const above = this.fileAbove(path);
    return above ? [above] : [];
  }

  async #remove(path: BuildPath): Promise<void> {
    await this.options.provider.remove(path);
    this.delete(path);
    if (this.copies) removeFile(this.copies.localPath(path));
  }
}

function modeOf({ mode }: ProvidedFile): number | undefined {
  return mode === undefined ? undefined : permissionsOf(mode);
}
