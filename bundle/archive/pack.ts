import { randomUUID } from "node:crypto";
import { closeSync, existsSync, openSync, readFileSync, readSync, realpathSync, statSync } from "node:fs";
import { mkdir, rename, rm } from "node:fs/promises";
import { dirname, join } from "node:path";
import { asFileFailure, quote, RookeryError } from "../errors.js";
import { toPlainUtf8 } from "../json.js";
import { DEFAULT_LIMITS, type Limits, pastLimit } from "../limits.js";
import { Manifest } from "../manifest.js";
import { copyArchive } from "./copy.js";
import { listFiles } from "./file-list.js";
import { gzip } from "./gzip.js";
import { pathInBundle } from "./paths.js";
import type { ArchiveSummary } from "./read.js";
import { writeTar } from "./tar-writer.js";
import { type ArchiveFile, MANIFEST_PATH, withinPackedLimit } from "./walk.js";

const READ_BYTES = 256 * 1024;
const BUNDLED_MANIFEST = /(?:^|\/)node_modules\/(?:@[^/]+\/)?[^/]+\/package\.json$/;

export interface PackOptions {
  readonly limits?: Limits | undefined;
}

export interface PackedFolder {
  readonly manifest: Manifest;
  /** Sorted by path. */
  readonly files: readonly ArchiveFile[];
  /** The tarball. Each call reads the files anew. */
  stream(): AsyncIterable<Uint8Array>;
}

/** Packs a folder by npm's file rules. The same files give the same bytes, and no script of the package is run. */
export async function packFolder(folder: string, { limits = DEFAULT_LIMITS }: PackOptions = {}): Promise<PackedFolder> {
  try {
    const manifest = readManifest(folder, limits);
    const paths = await listFiles(realpathSync(folder), manifest);
    // npm's rules pass over links, but a bundle cannot do without this one.
    if (!paths.includes(MANIFEST_PATH)) paths.push(MANIFEST_PATH);
    if (paths.length > limits.files) throw pastLimit(folder, "files", limits);

    const commands = new Set(manifest.bin.values());
    const files = paths.sort().map((path) => describe(folder, path, commands.has(path)));
    if (files.reduce((sum, { size }) => sum + size, 0) > limits.unpackedBytes) {
      throw pastLimit(folder, "unpackedBytes", limits);
    }
    const tar = (): Iterable<Uint8Array> => writeTar(files, (file) => contentOf(folder, file));
    return { manifest, files, stream: () => withinPackedLimit(gzip(tar()), { origin: folder, limits }) };
  } catch (error) {
    throw asFileFailure(error, `pack ${folder}`);
  }
}

/** Packs a folder into a file, which appears whole or not at all. */
export async function packToFile(
  folder: string,
  destination: string,
  options: PackOptions = {},
): Promise<ArchiveSummary> {
  const packed = await packFolder(folder, options);
  const temporary = join(dirname(destination), `.${randomUUID()}.tmp`);
  try {
    await mkdir(dirname(destination), { recursive: true });
    const summary = await copyArchive(() => packed.stream(), temporary, { ...options, origin: folder });
    await rename(temporary, destination);
    return summary;
  } catch (error) {
    if (existsSync(temporary)) await rm(temporary);
    throw asFileFailure(error, `write ${destination}`);
  }
}

function readManifest(folder: string, limits: Limits): Manifest {
  const origin = join(folder, MANIFEST_PATH);
  if (!existsSync(origin)) {
    const fault = existsSync(folder) ? `has no ${MANIFEST_PATH}` : "does not exist";
    throw new RookeryError("INVALID_BUNDLE", `${folder} ${fault}`, {
      hint: `Name a folder whose ${MANIFEST_PATH} gives a name and a version.`,
    });
  }
  if (statSync(origin).size > limits.manifestBytes) throw pastLimit(origin, "manifestBytes", limits);
  return Manifest.parse(readFileSync(origin), { origin, limits });
}

function describe(folder: string, path: string, isCommand: boolean): ArchiveFile {
  if (pathInBundle(`package/${path}`, folder) !== path) {
    throw new RookeryError("INVALID_BUNDLE", `${folder} has the file ${quote(path)}, whose name holds a backslash`);
  }
  const { size, mode } = statSync(join(folder, path));
  return {
    path,
    size: reencoded(folder, path)?.length ?? size,
    // Only the owner's bit counts: the others depend on the umask.
    executable: isCommand || (mode & 0o100) !== 0,
  };
}

/** A manifest as Node and npm can read it. Undefined for any other file, which is packed as it is. */
function reencoded(folder: string, path: string): Uint8Array | undefined {
  const isManifest = path === MANIFEST_PATH || BUNDLED_MANIFEST.test(path);
  return isManifest ? toPlainUtf8(readFileSync(join(folder, path))) : undefined;
}

function* contentOf(folder: string, { path, size }: ArchiveFile): Generator<Uint8Array, void> {
  let found = 0;
  try {
    const manifest = reencoded(folder, path);
    for (const chunk of manifest ? [manifest] : chunksOf(join(folder, path), Math.min(size + 1, READ_BYTES))) {
      found += chunk.length;
      if (found > size) break;
      yield chunk;
    }
  } catch (error) {
    throw asFileFailure(error, `pack ${folder}`);
  }
  if (found !== size)
    throw new RookeryError("INVALID_BUNDLE", `${join(folder, path)} changed while it was being packed`);
}

function* chunksOf(file: string, chunkBytes: number): Generator<Uint8Array, void> {
  const descriptor = openSync(file, "r");
  try {
    while (true) {
      const buffer = Buffer.allocUnsafe(chunkBytes);
      const length = readSync(descriptor, buffer);
      if (length === 0) return;
      yield buffer.subarray(0, length);
    }
  } finally {
    closeSync(descriptor);
  }
}
