import { RookeryError } from "../errors.js";
import { DEFAULT_LIMITS, limitError, type Limits } from "../limits.js";
import { Manifest } from "../manifest.js";
import { Collisions } from "./collisions.js";
import { pathInBundle } from "./paths.js";
import { BLOCK_BYTES } from "./tar-extension.js";
import { type TarEntry, TarReader } from "./tar-reader.js";
import { type Chunks, TarStream } from "./tar-stream.js";

export { type Chunks, withinPackedLimit } from "./tar-stream.js";

export const MANIFEST_PATH = "package.json";

/** The allowance for tar's headers and padding. Anything beyond it counts against the limit `unpackedBytes`. */
const FRAMING = { perArchive: 128 * BLOCK_BYTES, perEntry: 8 * BLOCK_BYTES };

export interface ArchiveOptions {
  /** What to call the tarball in an error: its path or identifier, say. */
  readonly origin: string;
  readonly limits?: Limits | undefined;
}

export interface ArchiveFile {
  /** Relative to the bundle's folder, with forward slashes. It cannot leave that folder. */
  readonly path: string;
  readonly size: number;
  /** Whether its mode is executable, or the manifest's `bin` names it. */
  readonly executable: boolean;
}

/** In one piece if it has all arrived. */
export type EntryContent = [Uint8Array] | AsyncIterable<Uint8Array>;

/** Called for one file at a time, and again if the tarball repeats a path. Content that it leaves unread is skipped. */
export type FileVisitor<Kept> = (file: ArchiveFile, content: EntryContent) => Promise<Kept> | Kept;

export interface WalkedArchive<Kept> {
  readonly manifest: Manifest;
  /** Sorted by path. `kept` is the visitor's result for the last entry with that path. */
  readonly files: readonly { readonly file: ArchiveFile; readonly kept: Kept }[];
  readonly packedBytes: number;
}

/**
 * Reads and checks a whole tarball in one pass, and calls `visit` for each file. The tarball may prove invalid at its
 * very end, so the visitor's output must not be used before this returns.
 */
export async function walkArchive<Kept>(
  source: Chunks | Uint8Array,
  { origin, limits = DEFAULT_LIMITS }: ArchiveOptions,
  visit: FileVisitor<Kept>,
): Promise<WalkedArchive<Kept>> {
  const visited = new Map<string, { file: ArchiveFile; kept: Kept }>();
  const manifestOptions = { origin: `${origin}/${MANIFEST_PATH}`, limits };
  let manifestBytes: Uint8Array | undefined;

  const archive = new ArchiveReader(source, origin, limits);
  try {
    while (await archive.readChunk()) {
      for (let file = archive.nextFile(); file; file = archive.nextFile()) {
        let content = archive.content();
        if (file.path === MANIFEST_PATH) {
          if (file.size > limits.manifestBytes) throw limitError(manifestOptions.origin, "manifestBytes", limits);
          manifestBytes = await collect(content);
          content = [manifestBytes];
        }
        visited.set(file.path, { file, kept: await visit(file, content) });
      }
    }
    archive.checkAll();
  } finally {
    await archive.close();
  }

  if (!manifestBytes) {
    throw new RookeryError("INVALID_BUNDLE", `${origin} has no ${MANIFEST_PATH} in its top folder`, {
      hint: `A bundle keeps its files in one folder, as in package/${MANIFEST_PATH}.`,
    });
  }
  const manifest = Manifest.parse(manifestBytes, manifestOptions);
  for (const path of manifest.bin.values()) {
    const command = visited.get(path);
    if (command) command.file = { ...command.file, executable: true };
  }
  const files = [...visited.values()].sort((a, b) => (a.file.path < b.file.path ? -1 : 1));
  return { manifest, files, packedBytes: archive.packedBytes };
}

export async function collect(content: Chunks): Promise<Buffer> {
  const chunks: Uint8Array[] = [];
  for await (const chunk of content) chunks.push(chunk);
  return Buffer.concat(chunks);
}

/** The regular files. Limits are checked on each header, so a decompression bomb is refused before it unpacks. */
class ArchiveReader {
  readonly #stream: TarStream;
  readonly #tar: TarReader;
  readonly #collisions: Collisions;
  readonly #seen = { files: 0, others: 0, bytes: 0 };

  constructor(
    source: Chunks | Uint8Array,
    private readonly origin: string,
    private readonly limits: Limits,
  ) {
    this.#stream = new TarStream(source, origin, limits);
    this.#tar = new TarReader(origin);
    this.#collisions = new Collisions(origin);
  }

  get packedBytes(): number {
    return this.#stream.packedBytes;
  }

  /** False at the end. Throws if that is in the middle of an entry. */
  async readChunk(): Promise<boolean> {
    const next = await this.#stream.chunks.next();
    if (next.done) this.#tar.end();
    else this.#tar.push(next.value);
    return !next.done;
  }

  /** Undefined once the chunk is used up. */
  nextFile(): ArchiveFile | undefined {
    for (let entry = this.#tar.next(); entry; entry = this.#tar.next()) {
      this.#count(entry);
      const path = pathInBundle(entry.path, this.origin, entry);
      if (!entry.isFile || path === "") continue;
      this.#collisions.add(path, entry);
      return { path, size: entry.size, executable: (entry.mode & 0o111) !== 0 };
    }
    if (this.#tar.sawEndMarker) this.#checkSize();
    return undefined;
  }

  /** Of the file that `nextFile` gave last. */
  content(): EntryContent {
    const start = this.#tar.content();
    return this.#tar.unreadBytes === 0 ? [start] : this.#contentFrom(start);
  }

  /** Throws for what shows only at the end. */
  checkAll(): void {
    this.#collisions.checkAll();
    this.#checkSize();
    // Some tools write no end marker. Then only gzip's checksum shows that nothing is missing, and it must come last:
    // npm may find more entries in what follows it.
    const { gzipBytes, packedBytes } = this.#stream;
    if (this.#tar.sawEndMarker || gzipBytes === packedBytes) return;
    const fault = gzipBytes === undefined ? "is cut off" : "has no end marker, and goes on after its gzip stream";
    throw new RookeryError("INVALID_BUNDLE", `${this.origin} ${fault}`);
  }

  async close(): Promise<void> {
    await this.#stream.chunks.return?.();
  }

  async *#contentFrom(start: Uint8Array): AsyncGenerator<Uint8Array, void> {
    if (start.length > 0) yield start;
    while (this.#tar.unreadBytes > 0 && (await this.readChunk())) yield this.#tar.content();
  }

  #count({ isFile, size }: TarEntry): void {
    const [seen, limits] = [this.#seen, this.limits];
    seen[isFile ? "files" : "others"]++;
    seen.bytes += size;
    // Folders and links do not count as files, so a low limit does not apply to them. They still need a bound.
    if (seen.files > limits.files || seen.others > Math.max(limits.files, DEFAULT_LIMITS.files)) {
      throw limitError(this.origin, "files", limits);
    }
    this.#checkSize();
  }

  #checkSize(): void {
    const { files, others, bytes } = this.#seen;
    const framing = FRAMING.perArchive + FRAMING.perEntry * (files + others);
    if (Math.max(bytes, this.#tar.position - framing) > this.limits.unpackedBytes) {
      throw limitError(this.origin, "unpackedBytes", this.limits);
    }
  }
}
