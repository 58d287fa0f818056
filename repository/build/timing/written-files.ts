import type { RoundContext } from "../engine/round-context.js";
import { pathOf, textOf } from "../files/build-path.js";
import { hasExtension } from "../files/listing.js";
import type { EntriesInput, FileInput, FileOutput, ListQuery } from "../files/records.js";
import { entryOf, wouldAccept } from "../files/visits.js";
import type { Actor, Moment } from "./order.js";

/** The first write of a file. A task may write it again after a subtask has read it. */
export interface Write extends Moment {
  readonly output: FileOutput;
  /** The file was there before, and is only rewritten. */
  readonly isSource: boolean;
}

/** The writes that an input depends on: all of them, or any one if it only tells that their folder is there. */
export interface SeenWrites {
  readonly writes: readonly Write[];
  readonly needs: "all" | "any";
}

/** What visits were offered in a folder. */
interface OfferedFile {
  readonly number: number;
  /** The names that lead to outputs, and were not offered. */
  readonly missing: readonly string[];
}

/** The outputs of a round, and which of them an input has seen, or would have seen a little later. */
export class WrittenFiles {
  readonly #byPath = new Map<string, Write>();
  #folders: Map<string, Set<string>> | undefined;
  /** Many tasks may have the same input, and then share the answer. */
  readonly #answers = new Map<string, SeenWrites | undefined>();
  readonly #flatAnswers = new Map<string, SeenWrites[]>();
  /** By folder, and by the entries that were offered there, which the tasks that saw the same share. */
  readonly #offers = new Map<string, Map<readonly string[], OfferedFile>>();

  constructor(
    tasks: readonly Actor[],
    private readonly context: Pick<RoundContext, "files" | "state">,
  ) {
    for (const actor of tasks) {
      actor.steps.forEach((output, index) => {
        if (output.kind !== "output") return;
        const isSource = context.state.made.get(output.location)?.isSource === true;
        const write = { actor, index, output, isSource };
        this.#add(output.path, write);
        // A file that is written through a link or a root may be read by its own path.
        if (output.location !== output.path) this.#add(output.location, write);
      });
    }
  }

  seenBy(input: FileInput): SeenWrites[] {
    if (this.#byPath.size === 0) return [];
    if (input.kind === "entries" && input.isFlat) return this.#inFolder(input.path);
    const seen = this.#seenBy(input);
    return seen ? [seen] : [];
  }

  #seenBy(input: FileInput): SeenWrites | undefined {
    if (input.kind === "listing") return this.#once(input.query, () => this.#listed(input.query));
    if (input.kind === "entries") return this.#visited(input);
    const { kind, path } = input;
    const write = this.#byPath.get(path);
    if (write) return kind === "presence" && write.isSource ? undefined : { writes: [write], needs: "all" };
    // Any other path matters only as a folder. But a tool is given one to write in as often as to read.
    if (kind === "content" || kind === "local-path" || !this.#names.has(path)) return undefined;
    if (kind !== "absence") return this.#makersOf(path);
    return this.#once(["below", path], () => ({ writes: this.#below(path), needs: "all" }));
  }

  #inFolder(folder: string): SeenWrites[] {
    const known = this.#flatAnswers.get(folder);
    if (known) return known;
    const paths = Array.from(this.#names.get(folder) ?? [], (name) => join(folder, name));
    const all = [this.#newAmong(paths), ...paths.map((path) => this.#makersOf(path))].flatMap((seen) => seen ?? []);
    this.#flatAnswers.set(folder, all);
    return all;
  }

  /** The writes that a folder was made for. */
  #makersOf(folder: string): SeenWrites | undefined {
    if (!this.#names.has(folder) || !this.context.state.folders.has(folder)) return undefined;
    return this.#once(["makers", folder], () => ({ writes: this.#below(folder), needs: "any" }));
  }

  #add(path: string, write: Write): void {
    if (!this.#byPath.has(path)) this.#byPath.set(path, write);
  }

  get #names(): Map<string, Set<string>> {
    return (this.#folders ??= namesByFolder(this.#byPath.keys()));
  }

  #once(question: unknown, answer: () => SeenWrites | undefined): SeenWrites | undefined {
    const key = JSON.stringify(question);
    if (!this.#answers.has(key)) this.#answers.set(key, answer());
    return this.#answers.get(key);
  }

  /** All outputs are there by now, so the query is simply made again. */
  #listed(query: ListQuery): SeenWrites | undefined {
    const mayFindOutputs = (start: string): boolean => this.#names.has(start) || this.#byPath.has(start);
    return this.#newAmong(this.context.files.listAgain(query, mayFindOutputs));
  }

  #visited(input: EntriesInput): SeenWrites | undefined {
    const { path: folder, offered, acceptsMost, exceptions } = input;
    const names = this.#names.get(folder);
    if (!names) return undefined;
    const offers = this.#offers.get(folder) ?? new Map<readonly string[], OfferedFile>();
    const offer = offers.get(offered) ?? { number: offers.size, missing: missingFrom(input, names) };
    this.#offers.set(folder, offers.set(offered, offer));

    const missed = this.#missedBy(input, offer);
    return this.#once([folder, offer.number, acceptsMost, exceptions, missed], () => {
      // A folder that was entered has an input of its own.
      const files = (acceptsMost ? without(offered, exceptions) : exceptions).filter((name) => !name.endsWith("/"));
      return this.#newAmong([...files.map((name) => join(folder, name)), ...missed]);
    });
  }

  /** The outputs that a visit would have taken, had they been there. */
  #missedBy(input: EntriesInput, { missing }: OfferedFile): string[] {
    const files: string[] = [];
    const entries = missing.map((label) => ({ folder: input.path, label }));
    for (const { folder, label } of entries) {
      const entry = entryOf(pathOf(folder), label);
      if (!wouldAccept(input, entry)) continue;
      const { path, isFolder } = entry;
      if (!isFolder) files.push(path);
      else for (const inner of this.#names.get(path) ?? []) entries.push({ folder: path, label: inner });
    }
    return files;
  }

  /** A listing is the same before and after a source is rewritten. */
  #newAmong(paths: readonly string[]): SeenWrites | undefined {
    const writes = paths.flatMap((path) => this.#byPath.get(path) ?? []).filter(({ isSource }) => !isSource);
    return writes.length > 0 ? { writes, needs: "all" } : undefined;
  }

  #below(folder: string): Write[] {
    const paths = [folder];
    for (const path of paths) for (const name of this.#names.get(path) ?? []) paths.push(join(path, name));
    return paths.flatMap((path) => this.#byPath.get(path) ?? []);
  }
}

/** For each folder with files in or below it, the names that lead to them. A folder's name ends in a slash. */
function namesByFolder(paths: Iterable<string>): Map<string, Set<string>> {
  const folders = new Map<string, Set<string>>();
  const add = (path: string, ending: string): void => {
    const { folder, name } = split(path);
    if (name === "") return;
    const known = folders.get(folder);
    folders.set(folder, (known ?? new Set<string>()).add(name + ending));
    if (!known) add(folder, "/");
  };
  for (const path of paths) add(path, "");
  return folders;
}

/** A name with another extension is never offered. */
function missingFrom({ offered, extensions }: EntriesInput, names: Iterable<string>): string[] {
  return without(names, offered).filter((name) => hasExtension({ name, isFolder: name.endsWith("/") }, extensions));
}

function without(names: Iterable<string>, others: readonly string[]): string[] {
  const left = new Set(names);
  for (const other of others) left.delete(other);
  return [...left];
}

function split(text: string): { folder: string; name: string } {
  const { root, inner } = pathOf(text);
  const slash = inner.lastIndexOf("/");
  return { folder: textOf({ root, inner: inner.slice(0, Math.max(slash, 0)) }), name: inner.slice(slash + 1) };
}

function join(folder: string, name: string): string {
  return entryOf(pathOf(folder), name).path;
}
