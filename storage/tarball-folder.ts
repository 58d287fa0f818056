import { lstatSync, utimesSync } from "node:fs";
import { mkdir, open, rm } from "node:fs/promises";
import { join } from "node:path";
import type { Readable } from "node:stream";
import type { ArchiveOptions, ArchiveSummary } from "../bundle/archive/read.js";
import { asFileFailure, codeOf, RookeryError } from "../bundle/errors.js";
import { Integrity } from "../bundle/integrity.js";
import type { Manifest } from "../bundle/manifest.js";
import { entriesOf, ownedIn, ownedName } from "../concurrency/owned-files.js";
import { removeFile, renamePathAsync } from "../concurrency/portable-files.js";
import type { ListedBundle } from "./storage.js";

const TARBALL_NAME = /^([0-9a-f]{128})\.tgz$/;

interface AddTarballOptions extends ArchiveOptions {
  /** Called after the tarball is checked, and before it gets its final name. It may reject the tarball by throwing. */
  readonly onRead?: ((summary: ArchiveSummary) => Promise<void> | void) | undefined;
}

/** Whole tarballs, each named by its SHA-512. Many processes may share the folder. */
export class TarballFolder {
  constructor(private readonly folder: string) {}

  pathOf(integrity: string): string {
    return join(this.folder, `${Integrity.parse(integrity, this.folder).hex}.tgz`);
  }

  /** Checks a tarball while it copies it, so what is kept is what was checked. */
  async add(read: () => AsyncIterable<Uint8Array>, { onRead, ...options }: AddTarballOptions): Promise<ArchiveSummary> {
    const { copyArchive } = await import("../bundle/archive/copy.js");
    const temporary = join(this.folder, ownedName());
    try {
      await mkdir(this.folder, { recursive: true });
      for (const path of ownedIn(this.folder).abandoned) await rm(path, { force: true });
      const summary = await copyArchive(read, temporary, options);
      await onRead?.(summary);
      await this.#keep(temporary, this.pathOf(summary.integrity));
      return summary;
    } catch (error) {
      throw asFileFailure(error, `copy ${options.origin} to ${this.folder}`);
    } finally {
      await rm(temporary, { force: true }).catch(() => undefined);
    }
  }

  /** Undefined if the tarball is not here. The stream can be read to its end even if the file is then deleted. */
  async open(integrity: string): Promise<Readable | undefined> {
    if (!Integrity.tryParse(integrity)) return undefined;
    try {
      return (await open(this.pathOf(integrity))).createReadStream();
    } catch (error) {
      if (codeOf(error) === "ENOENT") return undefined;
      throw asFileFailure(error, `read ${this.pathOf(integrity)}`);
    }
  }

  /** A bundle whose tarball is here. */
  bundle(manifest: Manifest, integrity: string): ListedBundle {
    const open = async (): Promise<Readable> => {
      const tarball = await this.open(integrity);
      if (tarball) return tarball;
      const message = `The tarball of ${manifest.id.toString()} is gone from ${this.folder}`;
      throw new RookeryError("BUNDLE_NOT_FOUND", message);
    };
    return { manifest, integrity, open };
  }

  /** Resets the idle time that `sweep` goes by. */
  touch(integrity: string): void {
    try {
      utimesSync(this.pathOf(integrity), new Date(), new Date());
    } catch (error) {
      if (codeOf(error) !== "ENOENT") throw error;
    }
  }

  /** Removes the tarballs that are not wanted, and were neither added nor touched for `idleMs`. */
  sweep(wanted: ReadonlySet<string>, idleMs = -Infinity): void {
    for (const name of entriesOf(this.folder)) {
      const hex = TARBALL_NAME.exec(name)?.[1];
      if (hex === undefined || wanted.has(new Integrity("sha512", hex).toString())) continue;
      const path = join(this.folder, name);
      const stats = lstatSync(path, { throwIfNoEntry: false });
      if (stats && Date.now() - stats.mtimeMs > idleMs) removeFile(path);
    }
    for (const path of ownedIn(this.folder).abandoned) removeFile(path);
  }

  async #keep(temporary: string, path: string): Promise<void> {
    try {
      await renamePathAsync(temporary, path);
    } catch (error) {
      // Windows will not replace an open file. That file is named by the same hash, so it has the same content.
      if (!lstatSync(path, { throwIfNoEntry: false })?.isFile()) throw error;
    }
  }
}
