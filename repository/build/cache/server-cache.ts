// The server's cache as a build uses it. Whatever goes wrong there is a miss, with one warning.
import { join } from "node:path";
import { setImmediate } from "node:timers/promises";
import { messageOf } from "../../../bundle/errors.js";
import { openSharedCache } from "../../../storage/build-cache/open.js";
import type { SharedCache } from "../../../storage/build-cache/shared-cache.js";
import { statsOf } from "../../local-paths.js";
import { firstOf } from "../command/command-run.js";
import { DiskFile } from "../files/roots/disk-file.js";
import { type CachedFile, type TaskEntry, openEntry, sealEntry } from "./entry.js";
import type { LocalCache } from "./local-cache.js";
import type { ResultCacheOptions } from "./options.js";
import type { FoundRun } from "./search.js";
import { type Trail, withStage } from "./trail.js";

export class ServerCache {
  readonly #entries = new Batch((keys) => this.#attempt("read", () => this.shared.readEntries(keys)));
  readonly #files = new Batch((hashes) =>
    this.#attempt("read", () => this.shared.readFiles(hashes, this.local.receive)),
  );
  #hasWarned = false;

  private constructor(
    private readonly shared: SharedCache,
    private readonly local: LocalCache,
    private readonly options: ResultCacheOptions,
  ) {}

  static async open(local: LocalCache, options: ResultCacheOptions): Promise<ServerCache | undefined> {
    const { project, signal, onWarning } = options;
    const found = await openSharedCache(project.configuration, { signal, onWarning }).catch((error: unknown) => {
      if (!signal.aborted) throw error;
    });
    if (found?.cache) return new ServerCache(found.cache, local, options);
    if (found?.isProblem) onWarning(`The build goes on without the server's cache: ${found.reason}`);
    return undefined;
  }

  async entry(key: string): Promise<TaskEntry | undefined> {
    const sealed = (await this.#entries.with([key]))?.get(key);
    const entry = sealed && openEntry(key, sealed);
    if (sealed && !entry)
      this.options.onWarning(`The cache at ${this.shared.server} holds damaged entries, which count as missing`);
    return entry;
  }

  /** Brings the files that the server has into the local cache. */
  async fetch(hashes: readonly string[]): Promise<void> {
    await this.#files.with(hashes);
  }

  /** A run replaces the server's result, and one that was `restored` only fills a gap. */
  async keep(ran: readonly Trail[], restored: readonly FoundRun[]): Promise<void> {
    const { shared } = this;
    if (!shared.rights.writesEntries || shared.outage || this.options.signal.aborted) return;
    const bound = ran.flatMap(({ boundBy }) => boundBy ?? []);
    if (bound.length > 0) {
      const finding = `The absolute path of this checkout or of the home is in ${firstOf(bound)}`;
      this.options.onWarning(`${finding}, so a checkout in another place cannot restore that`);
    }
    await this.#attempt("written", async () => {
      const lacking = await this.#lacking(restored.map((found) => found.trail()));
      await this.#send([...ran, ...lacking].filter((trail) => this.#fits(trail)));
    });
  }

  close(): Promise<void> {
    return this.shared.close();
  }

  /** Those that the server has no result for. Files are sent from the project, where they must still be as they were. */
  async #lacking(trails: readonly Trail[]): Promise<Trail[]> {
    const present = await this.shared.readEntries(trails.map(({ result }) => result.key));
    const isInPlace = ({ path, hash }: CachedFile): boolean => {
      const local = join(this.options.folder, path);
      const stats = statsOf(local);
      return stats?.isFile() === true && new DiskFile(path, local, stats).hash() === hash;
    };
    return trails.filter(({ result, apart }) => !present.has(result.key) && apart.every(isInPlace));
  }

  /** The files go first, so that no build finds an entry without them. */
  async #send(trails: readonly Trail[]): Promise<void> {
    const { shared } = this;
    const paths = new Map(trails.flatMap(({ apart }) => apart.map(({ hash, path }) => [hash, path] as const)));
    const missing = await shared.missingFiles(paths.keys());
    await shared.writeFiles(missing.map((hash) => ({ hash, path: join(this.options.folder, paths.get(hash) ?? "") })));
    const earlier = await shared.readEntries(trails.flatMap(({ stages }) => stages.map(({ key }) => key)));
    const entries = new Map(trails.map(({ result: { key, json } }) => [key, sealEntry(key, json)]));
    for (const { key, json } of trails.flatMap(({ stages }) => stages)) {
      const sealed = earlier.get(key);
      const grown = withStage(sealed && openEntry(key, sealed), json);
      if (grown !== undefined) entries.set(key, sealEntry(key, grown));
    }
    await shared.writeEntries(entries);
  }

  #fits({ apart, stages, result }: Trail): boolean {
    const { server, rights } = this.shared;
    const isTooLarge = (bytes: number): boolean => bytes > rights.maxFileBytes;
    const file = apart.find(({ path }) => isTooLarge(statsOf(join(this.options.folder, path))?.size ?? 0));
    if (!file && ![result, ...stages].some(({ json }) => isTooLarge(Buffer.byteLength(json)))) return true;
    const subject = file?.path ?? "A task's result";
    this.options.onWarning(`${subject} is too large for the cache at ${server}, so its task is not kept there`);
    return false;
  }

  async #attempt<Result>(done: "read" | "written", work: () => Promise<Result>): Promise<Result | undefined> {
    try {
      return await work();
    } catch (error) {
      if (this.#hasWarned || this.options.signal.aborted) return undefined;
      this.#hasWarned = true;
      this.options.onWarning(`The cache at ${this.shared.server} cannot be ${done}: ${messageOf(error)}`);
      return undefined;
    }
  }
}

/** Makes one call for all the keys that are asked for in one turn of the event loop. */
class Batch<Result> {
  #next: { readonly keys: Set<string>; readonly result: Promise<Result> } | undefined;

  constructor(private readonly call: (keys: readonly string[]) => Promise<Result>) {}

  with(keys: readonly string[]): Promise<Result> {
    if (!this.#next) {
      const gathered = new Set<string>();
      const result = setImmediate().then(() => {
        this.#next = undefined;
        return this.call([...gathered]);
      });
      this.#next = { keys: gathered, result };
    }
    for (const key of keys) this.#next.keys.add(key);
    return this.#next.result;
  }
}
