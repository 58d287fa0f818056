import { inspect } from "node:util";
import { messageOf, quote, RookeryError } from "../../../../bundle/errors.js";
import { isJsonObject } from "../../../../bundle/json.js";
import { Semaphore } from "../../../../concurrency/semaphore.js";
import { type BuildPath, nameOfRoot, textOf } from "../build-path.js";
import type { CustomProvider, ProvidedFile } from "../config.js";
import { has, isChunk, isContent } from "../content.js";
import type { OutputDraft } from "./scratch.js";

/** Each read may take a process, a socket or a file descriptor. */
const MAX_READS_AT_ONCE = 16;

const isCount = (value: unknown): boolean => Number.isSafeInteger(value) && Number(value) >= 0;

const FIELDS = new Map<string, readonly [expected: string, fits: (value: unknown) => boolean]>([
  ["path", ["a text", (value) => typeof value === "string"]],
  ["version", ["a text", (value) => typeof value === "string"]],
  ["size", ["a whole number", isCount]],
  ["modified", ["a number of milliseconds", Number.isFinite]],
  ["mode", ["a number such as 0o755", isCount]],
]);

/** Makes every call of a user's provider. It checks each answer, and takes a throw for a failure, never for absence. */
export class CheckedProvider {
  readonly #reads = new Semaphore(MAX_READS_AT_ONCE);

  constructor(
    readonly root: string,
    private readonly provider: CustomProvider,
  ) {}

  get isWritable(): boolean {
    return this.provider.write !== undefined;
  }

  async list(): Promise<ProvidedFile[]> {
    const listed: unknown[] = [];
    const answer = await this.#call("list its files", async () => {
      const given: unknown = await this.provider.list();
      if (isCollection(given)) for await (const entry of given) listed.push(entry);
      return given;
    });
    if (!isCollection(answer)) throw this.misbehaved(`gave ${show(answer)} from list(), and not a list of paths`);
    return listed.map((entry) => this.#checkEntry(typeof entry === "string" ? { path: entry } : entry));
  }

  read(path: BuildPath, into: OutputDraft): Promise<void> {
    return this.#reads.run(async () => {
      for await (const chunk of this.#chunksOf(path)) {
        if (!isChunk(chunk)) {
          throw this.misbehaved(`lists ${quote(path.inner)}, but read() gave ${show(chunk)}, and not text or bytes`);
        }
        into.add(chunk);
      }
    });
  }

  async write(path: BuildPath, content: Buffer, mode: number): Promise<void> {
    await this.#call(`write ${quote(textOf(path))}`, () => this.provider.write?.(path.inner, content, { mode }));
  }

  async remove(path: BuildPath): Promise<void> {
    await this.#call(`remove ${quote(textOf(path))}`, () => this.provider.remove?.(path.inner));
  }

  misbehaved(how: string): RookeryError {
    return new RookeryError("INVALID_CONFIGURATION", `The provider of ${nameOfRoot(this.root)} ${how}`);
  }

  async *#chunksOf(path: BuildPath): AsyncGenerator {
    try {
      const content: unknown = await this.provider.read(path.inner);
      if (isContent(content) && !isChunk(content)) yield* content;
      else yield content;
    } catch (cause) {
      throw this.#failed(`read ${quote(textOf(path))}`, cause);
    }
  }

  #checkEntry(entry: unknown): ProvidedFile {
    if (!isJsonObject(entry) || typeof entry.path !== "string") {
      throw this.misbehaved(`lists ${show(entry)}, which is neither a path nor { path }`);
    }
    const lists = `lists ${quote(entry.path)}`;
    const names = entry.path.replace(/\/$/, "").split("/");
    if (names.some((name) => /^\.{0,2}$|[\\\0]/.test(name))) {
      throw this.misbehaved(`${lists}, but a path must be such as "src/a.js", with no ".", ".." or slash in front`);
    }
    for (const [field, value] of Object.entries(entry)) {
      const [expected, fits] = FIELDS.get(field) ?? [];
      if (!fits)
        throw this.misbehaved(`${lists} with ${quote(field)}, which is none of ${[...FIELDS.keys()].join(", ")}`);
      if (value !== undefined && !fits(value)) {
        throw this.misbehaved(`${lists} with ${show(value)} as its ${field}, which must be ${expected}`);
      }
    }
    return { ...entry, path: entry.path };
  }

  async #call<Answer>(doing: string, call: () => Answer): Promise<Awaited<Answer>> {
    try {
      return await call();
    } catch (cause) {
      throw this.#failed(doing, cause);
    }
  }

  #failed(doing: string, cause: unknown): RookeryError {
    const message = `The provider of ${nameOfRoot(this.root)} failed to ${doing}: ${messageOf(cause)}`;
    return new RookeryError("FILE_SYSTEM", message, { cause });
  }
}

function isCollection(value: unknown): value is Iterable<unknown> | AsyncIterable<unknown> {
  return has(value, Symbol.iterator, "function") || has(value, Symbol.asyncIterator, "function");
}

function show(value: unknown): string {
  return inspect(value, { depth: 0, maxArrayLength: 3, maxStringLength: 120, breakLength: Infinity });
}
