import { Readable } from "node:stream";
import { asFileFailure, messageOf, quote, RookeryError } from "../../../bundle/errors.js";
import { checkSize, type SizeLimit } from "../../../bundle/whole-file.js";
import { endHash, startHash } from "../../../storage/build-cache/digest.js";
import { type BuildPath, textOf } from "./build-path.js";
import type { Changes } from "./changes.js";
import type { Computations } from "./computations.js";
import type { Descriptors } from "./descriptors.js";
import { type FolderListings, readerOf, startsOf } from "./listing.js";
import type { FileRecorder, ListQuery } from "./records.js";
import { attributesOf, type FileContent, type FoundFile, type HashedBytes } from "./roots/root.js";
import type { Roots } from "./roots/roots.js";
import type { FileAttributes, VisitedEntry } from "./task-files.js";
import { listByVisit, listFolder, type WalkOptions } from "./visits.js";

/** What the tasks of one build share. */
export interface SharedFiles {
  readonly roots: Roots;
  readonly descriptors: Descriptors;
  readonly listings: FolderListings;
  readonly changes: Changes;
  readonly computations: Computations;
}

/** Reads files for one run of a task, and records each read as an input. */
export class TaskInputs {
  readonly #startedAt = Date.now();
  #usesTool = false;

  constructor(
    private readonly shared: SharedFiles,
    private readonly recorder: FileRecorder,
  ) {}

  /**
   * Parses the path, waits for its root, and does `work` with it. `doing` follows "Cannot" in an error.
   *
   * A task may catch the error and succeed. Nothing tells when the cause is gone, so that task reruns in every build.
   */
  async attempt<Result>(doing: string, text: string, work: (path: BuildPath) => Result): Promise<Awaited<Result>> {
    const { roots } = this.shared;
    try {
      const path = roots.parse(text);
      await roots.ready([path]);
      // An outside tool may have made a link since the real paths were cached.
      roots.disk.forgetLinks();
      return await work(path);
    } catch (cause) {
      // A missing file has already been recorded as an input.
      if (cause instanceof RookeryError && cause.code === "ENOENT") throw cause;
      // A task in plain JavaScript may pass anything as a path.
      const path = typeof (text as unknown) === "string" ? text : "";
      const error = asFileFailure(cause, `${doing} ${quote(path)}`);
      this.#forceRerun(path, messageOf(error));
      throw error;
    }
  }

  async read(path: BuildPath, limit?: SizeLimit): Promise<HashedBytes> {
    const file = this.file(path);
    const content = await file.content();
    if (limit) checkSize(textOf(path), content.size, limit);
    const read = content.read();
    this.recorder.input(await this.shared.descriptors.inputFor(path, file, read));
    return read;
  }

  /** The input is recorded first, as the stream may never be read to its end. */
  async stream(path: BuildPath, file = this.file(path)): Promise<Readable> {
    const input = await this.shared.descriptors.inputFor(path, file);
    this.recorder.input(input);
    return Readable.from(this.#watchedChunks(path, await file.content(), input.hash), { objectMode: false });
  }

  exists(path: BuildPath): boolean {
    const exists = this.shared.roots.of(path).find(path) !== undefined;
    this.recorder.input({ kind: "presence", path: textOf(path), exists });
    return exists;
  }

  async attributes(path: BuildPath): Promise<FileAttributes | undefined> {
    const found = this.shared.roots.of(path).find(path);
    if (!found) {
      this.recorder.input({ kind: "absence", path: textOf(path) });
      return undefined;
    }
    const attributes = await attributesOf(found);
    this.recorder.input({ kind: "attributes", path: textOf(path), attributes });
    return { ...attributes };
  }

  async list(query: ListQuery): Promise<string[]> {
    const starts = startsOf(query);
    for (const text of starts) await this.attempt("list", text, () => undefined);
    return this.attempt("list", starts[0] ?? ".", () => {
      this.#allowForTool();
      const listing = this.shared.listings.of(query);
      const { paths, hash } = listing.result();
      this.recorder.input({ kind: "listing", query, hash, basis: listing.basis });
      return [...paths];
    });
  }

  visit(folder: BuildPath, filter: Omit<WalkOptions, "record">): string[] {
    this.#allowForTool();
    return listByVisit(readerOf(this.shared.roots), folder, {
      ...filter,
      record: (input) => this.recorder.input(input),
    });
  }

  listFolder(folder: BuildPath): VisitedEntry[] {
    this.#allowForTool();
    return listFolder(readerOf(this.shared.roots), folder, (input) => this.recorder.input(input));
  }

  async localPath(path: BuildPath): Promise<string> {
    this.#usesTool = true;
    const local = await this.shared.roots.localPath(path);
    this.shared.roots.disk.noteAbsentFolders(local);
    this.recorder.input({ kind: "local-path", path: textOf(path), local });
    return local;
  }

  /** Records a file that an outside tool has read or found absent, or a folder of such files. */
  async declare(path: BuildPath): Promise<void> {
    const { roots, descriptors } = this.shared;
    const found = roots.of(path).find(path);
    if (!found) {
      this.recorder.input({ kind: "absence", path: textOf(path) });
    } else if (found === "folder") {
      for (const file of await this.list({ folder: textOf(path) })) await this.declare(roots.parse(file));
    } else if (found.changedAfter(this.#startedAt) && !roots.disk.changed.has(found.location)) {
      this.#forceRerun(textOf(path), `${textOf(path)} changed while an outside tool used it`);
    } else {
      this.recorder.input(await descriptors.inputFor(path, found));
    }
  }

  /** Throws ENOENT, and records the absence, if it is not there. */
  file(path: BuildPath): FoundFile {
    const found = this.shared.roots.of(path).find(path);
    const text = textOf(path);
    if (found === "folder") throw new RookeryError("INVALID_PATH", `Cannot read ${quote(text)}: it is a folder`);
    if (found) return found;
    this.recorder.input({ kind: "absence", path: text });
    throw new RookeryError("ENOENT", `Cannot read ${quote(text)}: there is no such file`);
  }

  *#watchedChunks(path: BuildPath, content: FileContent, recordedHash: string | undefined): Iterable<Buffer> {
    const hash = startHash();
    const forceRerun = (): void => this.#forceRerun(textOf(path), `${textOf(path)} changed while it was read`);
    try {
      for (const chunk of content.chunks()) {
        hash.update(chunk);
        yield chunk;
      }
    } catch (cause) {
      if (cause instanceof Error && "syscall" in cause) forceRerun();
      throw asFileFailure(cause, `read ${quote(textOf(path))}`);
    }
    if (recordedHash !== undefined && endHash(hash) !== recordedHash) forceRerun();
  }

  #allowForTool(): void {
    if (this.#usesTool) this.shared.roots.disk.folders.forgetWritten();
  }

  #forceRerun(path: string, reason: string): void {
    this.recorder.input({ kind: "unsettled", path, reason });
  }
}
