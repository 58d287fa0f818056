import { Readable } from "node:stream";
import { asFileFailure, messageOf, quote, RookeryError } from "../../../bundle/errors.js";
import { endHash, startHash } from "../digest.js";
import { type BuildPath, textOf } from "./build-path.js";
import { type Changes, hashOfListing } from "./changes.js";
import type { Descriptors } from "./descriptors.js";
import { list, listByVisit, startsOf, type WalkOptions } from "./listing.js";
import type { FileRecorder, ListQuery } from "./records.js";
import type { FoundFile } from "./root.js";
import type { Roots } from "./roots.js";

/** What the tasks of one build share. */
export interface SharedFiles {
  readonly roots: Roots;
  readonly descriptors: Descriptors;
  readonly changes: Changes;
}

/** Reads for one run of a task, and records all that it has learned by it. */
export class TaskInputs {
  readonly #startedAt = Date.now();

  constructor(
    private readonly shared: SharedFiles,
    private readonly recorder: FileRecorder,
  ) {}

  /** Parses the path, and waits for its root. */
  async open(text: string): Promise<BuildPath> {
    const { roots } = this.shared;
    const path = roots.parse(text);
    await roots.ready([path]);
    // An outside tool may have made a link since the last look.
    roots.disk.forgetLinks();
    return path;
  }

  async attempt<Result>(doing: string, text: string, work: (path: BuildPath) => Result): Promise<Awaited<Result>> {
    try {
      return await work(await this.open(text));
    } catch (cause) {
      throw this.failure(doing, text, cause);
    }
  }

  /** A task may catch a failure and go on. As there is no telling when the failure ends, it then runs in each build. */
  failure(doing: string, given: unknown, cause: unknown): unknown {
    // An absence has been recorded as such.
    if (cause instanceof RookeryError && cause.code === "ENOENT") return cause;
    const path = typeof given === "string" ? given : "";
    const error = asFileFailure(cause, `${doing} ${quote(path)}`);
    this.#unsettle(path, messageOf(error));
    return error;
  }

  async read(path: BuildPath): Promise<{ bytes: Buffer; hash: string }> {
    const file = this.file(path);
    const content = file.read();
    this.recorder.input(await this.shared.descriptors.inputFor(path, file, content));
    return content;
  }

  /** The input is recorded first, as the stream may never be read to its end. */
  async stream(path: BuildPath, file = this.file(path)): Promise<Readable> {
    const input = await this.shared.descriptors.inputFor(path, file);
    this.recorder.input(input);
    return Readable.from(this.#watchedChunks(path, file, input.hash), { objectMode: false });
  }

  exists(path: BuildPath): boolean {
    const exists = this.shared.roots.of(path).find(path) !== undefined;
    this.recorder.input({ kind: "presence", path: textOf(path), exists });
    return exists;
  }

  async list(query: ListQuery): Promise<string[]> {
    const starts = startsOf(query);
    for (const text of starts) await this.attempt("list", text, () => undefined);
    return this.attempt("list", starts[0] ?? ".", () => {
      const paths = list(this.shared.roots, query);
      this.recorder.input({ kind: "listing", query, hash: hashOfListing(paths) });
      return paths;
    });
  }

  visit(folder: BuildPath, filter: Omit<WalkOptions, "record">): string[] {
    return listByVisit(this.shared.roots, folder, { ...filter, record: (input) => this.recorder.input(input) });
  }

  localPath(path: BuildPath): string {
    const local = this.shared.roots.localPath(path);
    this.shared.roots.disk.folders.expect(local);
    this.recorder.input({ kind: "local-path", path: textOf(path), local });
    return local;
  }

  /** Takes a file that an outside tool has read, or found absent, or a folder of such files. */
  async declare(path: BuildPath): Promise<void> {
    const { roots, descriptors, changes } = this.shared;
    const found = roots.of(path).find(path);
    if (!found) {
      this.recorder.input({ kind: "absence", path: textOf(path) });
    } else if (found === "folder") {
      for (const file of await this.list({ folder: textOf(path) })) await this.declare(roots.parse(file));
    } else if (found.changedAfter(this.#startedAt) && !changes.wasWritten(found.location)) {
      this.#unsettle(textOf(path), `${textOf(path)} changed while an outside tool used it`);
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

  *#watchedChunks(path: BuildPath, file: FoundFile, recordedHash: string | undefined): Iterable<Buffer> {
    const hash = startHash();
    const unsettle = (): void => this.#unsettle(textOf(path), `${textOf(path)} changed while it was read`);
    try {
      for (const chunk of file.chunks()) {
        hash.update(chunk);
        yield chunk;
      }
    } catch (cause) {
      if (cause instanceof Error && "syscall" in cause) unsettle();
      throw asFileFailure(cause, `read ${quote(textOf(path))}`);
    }
    if (recordedHash !== undefined && endHash(hash) !== recordedHash) unsettle();
  }

  #unsettle(path: string, reason: string): void {
    this.recorder.input({ kind: "unsettled", path, reason });
  }
}
