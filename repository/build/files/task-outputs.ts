import { Readable } from "node:stream";
import { inspect } from "node:util";
import { quote, RookeryError } from "../../../bundle/errors.js";
import { isJsonObject } from "../../../bundle/json.js";
import { Semaphore } from "../../../concurrency/semaphore.js";
import { permissionsOf } from "../../local-paths.js";
import { type BuildPath, cannotWrite, PROJECT, textOf } from "./build-path.js";
import { has, isChunk, isContent } from "./content.js";
import { hashOfData } from "./descriptors.js";
import { filesBelow } from "./listing.js";
import type { FileOutput, FileRecorder } from "./records.js";
import { DiskRoot } from "./roots/disk-root.js";
import { ProvidedRoot } from "./roots/provided-root.js";
import { type FoundFile, hasMode } from "./roots/root.js";
import { OutputDraft } from "./roots/scratch.js";
import type { Content, Delegate, LazyContent } from "./task-files.js";
import type { SharedFiles, TaskInputs } from "./task-inputs.js";

type Planned = Omit<FileOutput, "kind" | "path" | "hash">;

/** Writes for one run of a task, and records its outputs. */
export class TaskOutputs {
  /** Of two writes to one path, the later must compare its content with what the earlier has put there. */
  readonly #commits = new Semaphore(1);

  constructor(
    private readonly shared: SharedFiles,
    private readonly recorder: FileRecorder,
    private readonly inputs: TaskInputs,
  ) {}

  async write(path: BuildPath, content: Content | LazyContent | Delegate, options: unknown): Promise<void> {
    const { roots } = this.shared;
    const mode = modeIn(options, path);
    for (const name of Object.keys(options ?? {}).filter((each) => each !== "mode" && each !== "tee")) {
      this.recorder.warn(`write() ignores the option ${quote(name)}, and takes only mode and tee`);
    }
    const location = roots.of(path).destination(path);
    const plan = (usual: number): Planned => ({ location, mode: permissionsOf(mode ?? usual) });
    if (isContent(content)) return this.#write(path, content, plan(roots.scratch.usualMode));
    if (has(content, "delegate", "string")) {
      const source = await this.#openDelegate((content as Delegate).delegate, mode === undefined);
      if (source.file.location === location) throw cannotWrite(path, "it would be a delegate of itself");
      return this.#write(path, source.stream, plan(source.file.mode ?? roots.scratch.usualMode));
    }
    if (has(content, "lazy", "function")) {
      return this.#writeLazily(path, content as LazyContent, plan(roots.scratch.usualMode));
    }
    throw invalidWrite(path, "the content must be text, bytes, a stream, { key, lazy } or { delegate }");
  }

  /** Records a file that an outside tool has written, or a folder of such files. A link's target is never an output. */
  async declare(path: BuildPath): Promise<void> {
    const mounted = this.shared.roots.of(path);
    // A tool cannot reach a custom provider. It has written among the copies, from where the files are handed on.
    const root = mounted instanceof ProvidedRoot ? mounted.copies : mounted;
    const found = root?.find(path);
    if (!root || !found) {
      this.recorder.input({ kind: "absence", path: textOf(path) });
      throw new RookeryError("ENOENT", `${quote(textOf(path))} was declared as written, but is not there`);
    }
    const { folders } = this.shared.roots.disk;
    folders.forgetWritten();
    if (found !== "folder") {
      if (found.location !== root.destination(path)) throw cannotWrite(path, "a link cannot be an output");
      return root === mounted ? this.#adopt(path, found) : this.#handOn(path, found);
    }
    if (path.root === PROJECT && path.inner === "") throw cannotWrite(path, "the whole project cannot be an output");
    if (root.isLink(path)) throw cannotWrite(path, "a link cannot be an output");
    if (root instanceof DiskRoot) folders.forgetTree(root.localPath(path));
    for (const file of filesBelow(root, path, (_, entry) => !root.isLink(entry))) await this.declare(file);
  }

  async #handOn(path: BuildPath, copy: FoundFile): Promise<void> {
    await this.write(path, Readable.from((await copy.content()).chunks()), { mode: copy.mode });
  }

  async #adopt(path: BuildPath, file: FoundFile): Promise<void> {
    const { location, mode = this.shared.roots.scratch.usualMode } = file;
    const hash = await file.hash();
    this.shared.changes.noteChange(location, hash);
    this.recorder.claim(location, textOf(path));
    this.#record(path, { location, mode }, hash);
  }

  #openDelegate(text: string, takesMode: boolean): Promise<{ file: FoundFile; stream: Content }> {
    return this.inputs.attempt("read", text, async (path) => {
      const file = this.inputs.file(path);
      const { mode = this.shared.roots.scratch.usualMode } = file;
      if (takesMode) this.recorder.input({ kind: "mode", path: textOf(path), mode });
      return { file, stream: await this.inputs.stream(path, file) };
    });
  }

  async #writeLazily(path: BuildPath, content: LazyContent, planned: Planned): Promise<void> {
    if (content.key === undefined) throw invalidWrite(path, "lazy content needs a key");
    const lazyKey = hashOfData(content.key, `The key of ${quote(textOf(path))}`);
    const earlier = this.recorder.earlierOutput(planned.location);
    if (earlier?.lazyKey === lazyKey && (await this.#isInPlace(path, planned, earlier.hash))) {
      this.recorder.claim(planned.location, textOf(path));
      this.#record(path, { ...planned, lazyKey }, earlier.hash);
      return;
    }
    const made = await content.lazy();
    if (!isContent(made)) throw invalidWrite(path, "its lazy function must give text, bytes or a stream");
    await this.#write(path, made, { ...planned, lazyKey });
  }

  async #write(path: BuildPath, content: Content, planned: Planned): Promise<void> {
    const draft = new OutputDraft(this.shared.roots.scratch);
    try {
      if (isChunk(content)) draft.add(content);
      else for await (const chunk of content) draft.add(checkChunk(path, chunk));
      await this.#commits.run(() => this.#commit(path, draft, planned));
    } finally {
      draft.discard();
    }
  }

  async #commit(path: BuildPath, draft: OutputDraft, planned: Planned): Promise<void> {
    const { roots, changes } = this.shared;
    // Claimed only now, so that a failing stream leaves no claim on a file that someone else made.
    this.recorder.claim(planned.location, textOf(path));
    if (!(await this.#isInPlace(path, planned, draft.hash))) {
      await roots.of(path).put(path, draft, planned.mode, (location) => this.recorder.isLeftOver(location));
      changes.noteChange(planned.location, draft.hash);
    }
    this.#record(path, planned, draft.hash);
  }

  async #isInPlace(path: BuildPath, { location, mode }: Planned, hash: string): Promise<boolean> {
    const found = this.shared.roots.of(path).find(path);
    if (typeof found !== "object" || found.location !== location || !hasMode(found, mode)) return false;
    return (await found.hash()) === hash;
  }

  #record(path: BuildPath, planned: Planned, hash: string): void {
    this.shared.roots.disk.noteOutput(planned.location);
    this.recorder.output({ kind: "output", path: textOf(path), ...planned, hash });
  }
}

function checkChunk(path: BuildPath, chunk: unknown): string | Uint8Array {
  if (!isChunk(chunk)) throw invalidWrite(path, "a stream must give text or bytes");
  return chunk;
}

function modeIn(options: unknown = {}, path: BuildPath): number | undefined {
  if (!isJsonObject(options)) {
    throw invalidWrite(path, `the options must be such as { mode: 0o755 }, not ${inspect(options)}`);
  }
  const { mode } = options;
  if (mode === undefined || (typeof mode === "number" && Number.isInteger(mode) && mode >= 0)) return mode;
  throw invalidWrite(path, `the mode must be a number such as 0o755, not ${inspect(mode)}`);
}

function invalidWrite(path: BuildPath, reason: string): RookeryError {
  return new RookeryError("INVALID_TASK", `Cannot write ${quote(textOf(path))}: ${reason}`);
}
