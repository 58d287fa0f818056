import { Readable } from "node:stream";
import { quote } from "../../../bundle/errors.js";
import { type BuildPath, foldersAbove, pathOf, textOf } from "../files/build-path.js";
import type { Roots } from "../files/roots/roots.js";
import type { Content, ListFilter, TaskFiles, WriteOptions } from "../files/task-files.js";
import { Wildcard } from "../files/wildcard.js";
import { CannotMoveError } from "../queue/transport.js";
import type { FileTransfer } from "../remote/file-transfer.js";
import type { HeldContent } from "./protocol.js";

type HeldStep = (transfer: FileTransfer) => Promise<unknown>;

/** What one attempt has written. It reaches the project only if that attempt succeeds. */
export class HeldWrites {
  readonly #contents = new Map<string, HeldContent>();
  readonly #folders = new Set<string>();
  readonly #hashes: string[] = [];
  /** The writes and the looks at them, in order, so that they are recorded as if the task had run here. */
  readonly #steps: HeldStep[] = [];

  constructor(
    private readonly real: TaskFiles,
    private readonly roots: Roots,
  ) {}

  hold(text: string, held: HeldContent, options: WriteOptions | undefined): void {
    const path = this.roots.parse(text);
    this.#contents.set(textOf(path), held);
    for (const folder of foldersAbove(path)) this.#folders.add(textOf(folder));
    if ("hash" in held) this.#hashes.push(held.hash);
    this.#steps.push((transfer) => {
      if ("delegate" in held) return this.real.write(text, held, options);
      const content = (): Content => Readable.from(transfer.chunks(held.hash));
      return this.real.write(text, held.lazy ? { key: held.lazy.key, lazy: content } : content(), options);
    });
  }

  /** The hash of what the attempt has written there, if it has. */
  read(text: string): string | undefined {
    const held = this.#contents.get(this.#keyOf(text));
    if (!held) return undefined;
    if ("delegate" in held) throw looksAtOwn(text);
    this.#steps.push(async () => (await this.real.readStream(text)).destroy());
    return held.hash;
  }

  /** The task's files, without any answer that the held writes would change. */
  get files(): TaskFiles {
    const { real } = this;
    const refuseBelow = (text: string): void => {
      if (this.#isAffected(text)) throw looksAtOwn(text);
    };
    return {
      ...real,
      exists: async (text) => {
        if (!this.#isAffected(text)) return real.exists(text);
        this.#steps.push(() => real.exists(text));
        return true;
      },
      attributes: (text) => (refuseBelow(text), real.attributes(text)),
      listFolder: (text) => (refuseBelow(text), real.listFolder(text)),
      list: (where: string | readonly string[], filter?: ListFilter) => {
        if (filter) return (refuseBelow(where as string), real.list(where as string, filter));
        for (const text of [where].flat()) if (this.#isMatched(text)) throw looksAtOwn(text);
        return real.list(where);
      },
      localPath: () => Promise.reject(new CannotMoveError("it calls files.localPath")),
      declare: () => Promise.reject(new CannotMoveError("it calls files.declare")),
    };
  }

  /** Nothing is written until all the content is here. */
  async commit(transfer: FileTransfer): Promise<void> {
    await transfer.receive(this.#hashes);
    for (const step of this.#steps) await step(transfer);
  }

  #isAffected(text: string): boolean {
    const key = this.#keyOf(text);
    return this.#contents.has(key) || this.#folders.has(key);
  }

  #isMatched(text: string): boolean {
    const path = this.#parse(text);
    if (!path || text.startsWith("!")) return false;
    const wildcard = new Wildcard(path);
    return [...this.#contents.keys()].some((key) => wildcard.matches(pathOf(key)));
  }

  #keyOf(text: string): string {
    const path = this.#parse(text);
    return path ? textOf(path) : "";
  }

  /** A wrong path is left to the real files, which record the failure. */
  #parse(text: string): BuildPath | undefined {
    try {
      return this.roots.parse(text);
    } catch {
      return undefined;
    }
  }
}

function looksAtOwn(text: string): CannotMoveError {
  return new CannotMoveError(`it looks at ${quote(text)} after writing there`);
}
