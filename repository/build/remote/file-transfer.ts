// Moves files between a build and a worker: by hash, through the server, and only those that the other side lacks.
import { statSync } from "node:fs";
import { join } from "node:path";
import { messageOf, RookeryError } from "../../../bundle/errors.js";
import type { SharedCache, SharedFile } from "../../../storage/build-cache/shared-cache.js";
import type { ProjectContext } from "../../project/context.js";
import { LocalCache } from "../cache/local-cache.js";
import { packsFolderOf } from "../cache/packs.js";
import { DiskFile } from "../files/roots/disk-file.js";
import { CannotMoveError } from "../queue/transport.js";
import { pace } from "./pace.js";
import { withServer } from "./server-lease.js";

/** One job's end of the transfer. Whatever keeps a file from moving is a `CannotMoveError`. */
export class FileTransfer {
  #packs: LocalCache | undefined;

  private constructor(
    private readonly project: ProjectContext,
    private readonly server: SharedCache,
    private readonly onWarning: (message: string) => void,
    private readonly lent: LocalCache | undefined,
  ) {}

  /** Calls `work` with a transfer through the server of `project`. What it receives is kept in the home's build cache. */
  static async use<Result>(
    project: ProjectContext,
    { signal, store, onWarning = project.settings.onWarning ?? (() => undefined) }: TransferOptions,
    work: (transfer: FileTransfer) => Promise<Result>,
  ): Promise<Result> {
    return withServer(project, { signal, onWarning }, async (found) => {
      if (!found.cache) throw new CannotMoveError(`files move through a server, and ${found.reason}`);
      if (!found.cache.rights.writesFiles) {
        throw new CannotMoveError(`the token for ${found.cache.server} may not upload files`);
      }
      const transfer = new FileTransfer(project, found.cache, onWarning, store);
      try {
        return await work(transfer);
      } finally {
        transfer.#packs?.close();
      }
    });
  }

  /** Uploads those that the server lacks. */
  async send(files: readonly SharedFile[]): Promise<void> {
    const missing = new Set(await moving(this.server.missingFiles(files.map(({ hash }) => hash))));
    await moving(this.server.writeFiles(files.filter(({ hash }) => missing.has(hash))));
  }

  /** Whether this machine has the file, undamaged. */
  has(hash: string): boolean {
    return this.#store.hasWholeFile(hash);
  }

  /** Keeps files of this machine, so that a later job need not download them. */
  keep(files: readonly SharedFile[]): void {
    for (const file of files) {
      if (!this.#store.has(file.hash)) this.#store.add(file.hash, contentOf(file));
    }
  }

  /** Downloads those that this machine lacks or has in a damaged form, once `request` has had them sent. */
  async receive(hashes: Iterable<string>, request?: (lacking: readonly string[]) => Promise<void>): Promise<void> {
    const lacking: string[] = [];
    for (const hash of new Set(hashes)) {
      await pace();
      if (!this.has(hash)) lacking.push(hash);
    }
    if (lacking.length === 0) return;
    await request?.(lacking);
    const absent = await moving(this.server.readFiles(lacking, this.#store.receive));
    if (absent.length > 0) {
      throw new CannotMoveError(`${this.server.server} lacks files that the other side has sent to its server`);
    }
    if (lacking.some((hash) => !this.#store.has(hash))) {
      throw new CannotMoveError(`no files can be kept in ${this.#store.folder}`);
    }
  }

  /** Of a file that was received. */
  chunks(hash: string): Iterable<Buffer> {
    return this.#store.chunks(hash);
  }

  get #store(): LocalCache {
    if (this.lent) return this.lent;
    const { home, buildCacheSize } = this.project.configuration;
    // With the cache turned off the files last for one job, and what the cache holds must not be trimmed to nothing.
    const folder = buildCacheSize === 0 ? join(home, "worker", "files") : packsFolderOf(home);
    return (this.#packs ??= new LocalCache(folder, buildCacheSize, this.onWarning));
  }
}

interface TransferOptions {
  readonly signal: AbortSignal;
  /** The build cache, if the caller has it open. */
  readonly store?: LocalCache | undefined;
  readonly onWarning?: ((message: string) => void) | undefined;
}

export function contentOf(file: SharedFile): Iterable<Uint8Array> {
  return "path" in file ? new DiskFile(file.path, file.path, statSync(file.path)).chunks() : [file.bytes];
}

async function moving<Result>(request: Promise<Result>): Promise<Result> {
  try {
    return await request;
  } catch (cause) {
    throw cause instanceof RookeryError ? new CannotMoveError(messageOf(cause), { cause }) : cause;
  }
}
