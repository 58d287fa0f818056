import { RookeryError } from "../errors.js";
import { DEFAULT_LIMITS, limitError, type Limits } from "../limits.js";
import { Manifest } from "../manifest.js";
import { ByteReader } from "./byte-reader.js";
import { Collisions } from "./collisions.js";
import { gunzip, isGzip, isZstd } from "./gzip.js";
import { pathInBundle } from "./paths.js";
import { BLOCK_BYTES } from "./tar-extension.js";
import { TarReader } from "./tar-reader.js";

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

export type Chunks = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

/** Called for one file at a time, and again if the tarball repeats a path. Content that it leaves unread is skipped. */
export type FileVisitor<Kept> = (file: ArchiveFile, content: Chunks) => Promise<Kept>;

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
  source: Chunks,
  { origin, limits = DEFAULT_LIMITS }: ArchiveOptions,
  visit: FileVisitor<Kept>,
): Promise<WalkedArchive<Kept>> {
  const visited = new Map<string, { file: ArchiveFile; kept: Kept }>();
  const manifestOptions = { origin: `${origin}/${MANIFEST_PATH}`, limits };
  let manifestBytes: Uint8Array | undefined;

  const chunks = withinPackedLimit(source, { origin, limits });
  const packed = new ByteReader(chunks);
  try {
    for await (const { file, content } of filesIn(packed, origin, limits)) {
      if (file.path === MANIFEST_PATH) {
        if (file.size > limits.manifestBytes) throw limitError(manifestOptions.origin, "manifestBytes", limits);
        manifestBytes = await collect(content);
        visited.set(file.path, { file, kept: await visit(file, [manifestBytes]) });
      } else {
        visited.set(file.path, { file, kept: await visit(file, content) });
      }
    }
  } finally {
    // Not awaited: closing waits for a pending read, which never ends if the sender has stalled.
    chunks.return().catch(() => undefined);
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
  return { manifest, files, packedBytes: packed.position };
}

/** Passes the chunks on, and throws once their total exceeds the limit `packedBytes`. */
export async function* withinPackedLimit(
  source: Chunks,
  { origin, limits = DEFAULT_LIMITS }: ArchiveOptions,
): AsyncGenerator<Uint8Array, void> {
  let size = 0;
  for await (const chunk of source) {
    size += chunk.length;
    if (size > limits.packedBytes) throw limitError(origin, "packedBytes", limits);
    yield chunk;
  }
}

export async function collect(content: Chunks): Promise<Buffer> {
  const chunks: Uint8Array[] = [];
  for await (const chunk of content) chunks.push(chunk);
  return Buffer.concat(chunks);
}

/** The regular files. Limits are checked on each header, so a decompression bomb is refused before it unpacks. */
async function* filesIn(
  packed: ByteReader,
  origin: string,
  limits: Limits,
): AsyncGenerator<{ file: ArchiveFile; content: Chunks }, void> {
  const magic = await packed.read(4);
  if (isZstd(magic)) throw new RookeryError("INVALID_BUNDLE", `${origin} is compressed with zstd, and not with gzip`);
  let gzipBytes: number | undefined;
  const whole = resume(magic, packed);
  const chunks = isGzip(magic) ? gunzip(whole, origin, (length) => (gzipBytes = length)) : whole;
  const unpacked = new ByteReader(chunks);
  const tar = new TarReader(unpacked, origin);
  const collisions = new Collisions(origin);
  const seen = { files: 0, others: 0, bytes: 0 };
  const lastByte = (): number =>
    limits.unpackedBytes + FRAMING.perArchive + FRAMING.perEntry * (seen.files + seen.others);

  try {
    for (let entry = await tar.next(); entry; entry = await tar.next()) {
      seen[entry.isFile ? "files" : "others"]++;
      seen.bytes += entry.size;
      // Folders and links do not count as files, so a low limit does not apply to them. They still need a bound.
      if (seen.files > limits.files || seen.others > Math.max(limits.files, DEFAULT_LIMITS.files)) {
        throw limitError(origin, "files", limits);
      }
      if (seen.bytes > limits.unpackedBytes || unpacked.position > lastByte()) {
        throw limitError(origin, "unpackedBytes", limits);
      }
      const path = pathInBundle(entry.path, origin, entry);
      if (!entry.isFile || path === "") continue;
      collisions.add(path, entry);
      yield { file: { path, size: entry.size, executable: (entry.mode & 0o111) !== 0 }, content: tar.content() };
    }
    collisions.checkAll();
    await unpacked.skipTo(lastByte() + 1);
    if (unpacked.position > lastByte()) throw limitError(origin, "unpackedBytes", limits);
    // Bytes after the gzip stream are part of the tarball's size and hash.
    await packed.skipTo(Infinity);
    // Some tools write no end marker. Then only gzip's checksum shows that nothing is missing, and it must come last:
    // npm may find more entries in what follows it.
    if (!tar.sawEndMarker && gzipBytes !== packed.position) {
      const fault = gzipBytes === undefined ? "is cut off" : "has no end marker, and goes on after its gzip stream";
      throw new RookeryError("INVALID_BUNDLE", `${origin} ${fault}`);
    }
  } finally {
    await chunks.return();
  }
}

/** Puts `start`, which was read already, back in front of the rest. */
async function* resume(start: Uint8Array, rest: ByteReader): AsyncGenerator<Uint8Array, void> {
  for (let chunk: Uint8Array | undefined = start; chunk; chunk = await rest.readSome()) yield chunk;
}
