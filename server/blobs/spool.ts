import type { FileHandle } from "node:fs/promises";
import type { Chunks } from "../../bundle/archive/walk.js";
import { failAsOutage, storeUnavailable } from "./blob-store.js";

const CHUNK_BYTES = 64 * 1024;

/**
 * The open temporary file of a staged upload. A file error is `SERVER_UNAVAILABLE`; an error of the content is
 * rethrown.
 */
export class Spool {
  private constructor(
    readonly file: FileHandle,
    readonly bytes: number,
  ) {}

  /** Reads all the content even if the file fails, since many clients read no reply until they have sent everything. */
  static async fill(openFile: () => Promise<FileHandle>, content: Chunks): Promise<Spool> {
    let failure: unknown;
    const noteFailure = (cause: unknown): undefined => void (failure = cause);
    const file = await openFile().catch(noteFailure);
    let bytes = 0;
    try {
      for await (const chunk of content) {
        if (failure === undefined) await file?.appendFile(chunk).catch(noteFailure);
        bytes += chunk.length;
      }
      if (!file || failure !== undefined) throw storeUnavailable(failure);
      return new Spool(file, bytes);
    } catch (error) {
      await file?.close().catch(noteFailure);
      throw error;
    }
  }

  async *chunks(chunkBytes = CHUNK_BYTES): AsyncGenerator<Buffer, void> {
    for (let start = 0; start < this.bytes; start += chunkBytes) {
      yield await this.slice(start, Math.min(chunkBytes, this.bytes - start));
    }
  }

  async slice(start: number, length: number): Promise<Buffer> {
    const { buffer, bytesRead } = await this.file
      .read(Buffer.allocUnsafe(length), 0, length, start)
      .catch(failAsOutage);
    if (bytesRead < length) throw storeUnavailable(new Error("A staged upload is shorter than what was written"));
    return buffer;
  }

  async close(): Promise<void> {
    await this.file.close().catch(() => undefined);
  }
}
