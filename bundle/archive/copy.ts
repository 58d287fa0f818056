import { type FileHandle, open } from "node:fs/promises";
import { asFileFailure } from "../errors.js";
import { type ArchiveOptions, type ArchiveSummary, readArchive } from "./read.js";

/** Writes a tarball to a new file, and checks it on the way. After a failure, the caller must remove that file. */
export async function copyArchive(
  read: () => AsyncIterable<Uint8Array>,
  path: string,
  options: ArchiveOptions,
): Promise<ArchiveSummary> {
  const output = await open(path, "wx");
  try {
    const summary = await readArchive(copiedTo(output, read()), options);
    await output.sync();
    return summary;
  } finally {
    await output.close();
  }
}

async function* copiedTo(output: FileHandle, source: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array, void> {
  for await (const chunk of source) {
    await output.appendFile(chunk).catch((error: unknown) => {
      throw asFileFailure(error, "write the tarball");
    });
    yield chunk;
  }
}
