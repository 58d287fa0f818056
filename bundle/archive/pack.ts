import { closeSync, existsSync, openSync, readFileSync, readSync, realpathSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { asFileFailure, RookeryError } from "../errors.js";
import { isPackageName } from "../identifier.js";
import { isJsonObject, type JsonObject, MAX_JSON_DEPTH, nestsDeeper, toPlainUtf8 } from "../json.js";
import { DEFAULT_LIMITS, limitError, type Limits } from "../limits.js";
import { Manifest, parseManifestJson } from "../manifest.js";
import { normalizeVersion } from "../versions/version.js";
import { readWholeFile } from "../whole-file.js";
import { type FileListOptions, type ListedFile, listFiles } from "./file-list.js";
import { gzip } from "./gzip.js";
import { pathInBundle } from "./paths.js";
import { writeTar } from "./tar-writer.js";
import { type ArchiveFile, MANIFEST_PATH, withinPackedLimit } from "./walk.js";

const READ_BYTES = 256 * 1024;
const BUNDLED_MANIFEST = /(?:^|\/)node_modules\/(?:@[^/]+\/)?[^/]+\/package\.json$/;

export interface PackFolderOptions extends Pick<FileListOptions, "workspaceRootOf"> {
  readonly limits?: Limits | undefined;
}

/** How a tarball differs from its folder. A rewrite that gives back its argument keeps the file's bytes. */
interface PackChanges {
  /** With this, the manifest is completed as by `packSource`. */
  readonly defaultName?: string | undefined;
  /** Rewrites the manifest, before that decides which files are packed. */
  readonly rewrite?: (json: JsonObject) => JsonObject;
  /** Rewrites the manifest of the bundled package in `folder`. */
  readonly rewriteBundled?: (json: JsonObject, folder: string) => JsonObject;
  /** Paths in the bundle that are executable, whatever their mode on disk. */
  readonly executableFiles?: readonly string[];
}

export interface PackedFolder {
  readonly manifest: Manifest;
  /** Sorted by path. */
  readonly files: readonly ArchiveFile[];
  /** The tarball. Each call reads the files anew. */
  stream(): AsyncIterable<Uint8Array>;
}

/** A packed folder whose manifest may lack a name or version, such as a `file:` or git dependency. */
export interface PackedSource extends PackedFolder {
  /** The uncompressed tarball. This is much cheaper than `stream`, since compressing is most of the work. */
  tar(): Iterable<Uint8Array>;
}

/** What is packed as `package.json`. */
export interface PackedManifest {
  readonly manifest: Manifest;
  readonly bytes: Uint8Array;
}

/** Packs a folder by npm's file rules. The same files give the same bytes, and no script of the package is run. */
export async function packFolder(
  folder: string,
  { limits = DEFAULT_LIMITS, ...options }: PackFolderOptions & PackChanges = {},
): Promise<PackedFolder> {
  const read = (): PackedManifest => readManifest(folder, limits, options);
  return pack(folder, read, limits, { ...options, inheritsIgnoreFiles: true });
}

/**
 * Like `packFolder`, but a missing name defaults to `name` and a missing version to 0.0.0, and no ignore file above
 * the folder applies. Otherwise the two functions give the same bytes.
 */
export function packSource(
  folder: string,
  name: string,
  { limits = DEFAULT_LIMITS, workspaceRootOf }: PackFolderOptions,
): Promise<PackedSource> {
  return pack(folder, () => readSourceManifest(folder, name, limits), limits, { workspaceRootOf });
}

async function pack(
  folder: string,
  read: () => PackedManifest,
  limits: Limits,
  options: FileListOptions & PackChanges,
): Promise<PackedSource> {
  try {
    const { manifest, bytes } = read();
    const listed = await listFiles(realpathSync(folder), manifest, options);
    if (listed.length > limits.files) throw limitError(folder, "files", limits);

    const inMemory = (file: ListedFile): Uint8Array | undefined =>
      file.path === MANIFEST_PATH ? bytes : bundledManifestOf(file, options);
    // The same order in every locale.
    listed.sort((left, right) => (left.path < right.path ? -1 : 1));
    const executables = new Set(options.executableFiles);
    const entries = listed.map((file) => ({ ...file, ...describe(folder, file, inMemory(file), executables) }));
    const files = entries.map(({ path, size, executable }) => ({ path, size, executable }));
    if (files.reduce((sum, { size }) => sum + size, 0) > limits.unpackedBytes) {
      throw limitError(folder, "unpackedBytes", limits);
    }
    const tar = (): Iterable<Uint8Array> => writeTar(entries, (file) => contentOf(folder, file, inMemory));
    return { manifest, files, tar, stream: () => withinPackedLimit(gzip(tar()), { origin: folder, limits }) };
  } catch (error) {
    throw asFileFailure(error, `pack ${folder}`);
  }
}

function readManifest(folder: string, limits: Limits, { defaultName, rewrite }: PackChanges): PackedManifest {
  const origin = join(folder, MANIFEST_PATH);
  const written =
    defaultName === undefined ? readCompleteManifest(folder, limits) : readSourceManifest(folder, defaultName, limits);
  const json = rewrite?.(written.manifest.json) ?? written.manifest.json;
  if (json === written.manifest.json) return written;
  const bytes = formatManifest(json, origin);
  return { manifest: Manifest.parse(bytes, { origin, limits }), bytes };
}

function readCompleteManifest(folder: string, limits: Limits): PackedManifest {
  const origin = join(folder, MANIFEST_PATH);
  if (!existsSync(origin)) {
    const fault = existsSync(folder) ? `has no ${MANIFEST_PATH}` : "does not exist";
    throw new RookeryError("INVALID_BUNDLE", `${folder} ${fault}`, {
      hint: `Name a folder whose ${MANIFEST_PATH} gives a name and a version.`,
    });
  }
  const bytes = readManifestFile(origin, limits);
  return { manifest: Manifest.parse(bytes, { origin, limits }), bytes };
}

function formatManifest(json: JsonObject, origin: string): Uint8Array {
  if (!nestsDeeper(json, MAX_JSON_DEPTH)) return Buffer.from(`${JSON.stringify(json, null, 2)}\n`);
  throw new RookeryError("INVALID_MANIFEST", `${origin} is nested more than ${MAX_JSON_DEPTH} deep`);
}

function readManifestFile(path: string, limits: Limits): Uint8Array {
  if (statSync(path).size > limits.manifestBytes) throw limitError(path, "manifestBytes", limits);
  return toPlainUtf8(readFileSync(path));
}

/** The manifest that `packSource` packs. `isNamed` is false if it had no valid name and was given `name`. */
export function readSourceManifest(
  folder: string,
  name: string,
  limits: Limits,
): PackedManifest & { isNamed: boolean } {
  const options = { origin: join(folder, MANIFEST_PATH), limits };
  const written = existsSync(options.origin) ? readManifestFile(options.origin, limits) : Buffer.from("{}");
  const json = parseManifestJson(written, options);
  const fields = isJsonObject(json) ? json : {};
  const isNamed = typeof fields.name === "string" && isPackageName(fields.name.trim());
  const isVersioned = typeof fields.version === "string" && normalizeVersion(fields.version) !== undefined;
  if (!isJsonObject(json) || (isNamed && isVersioned)) {
    return { manifest: Manifest.from(json, options), bytes: written, isNamed };
  }
  const whole = { ...json, ...(!isNamed && { name }), ...(!isVersioned && { version: "0.0.0" }) };
  return { manifest: Manifest.from(whole, options), bytes: formatManifest(whole, options.origin), isNamed };
}

function describe(
  folder: string,
  { path, source, isCommand }: ListedFile,
  inMemory: Uint8Array | undefined,
  executables: ReadonlySet<string>,
): ArchiveFile {
  pathInBundle(`package/${path}`, folder);
  // The manifest of a folder that has none exists only in memory.
  const { size, mode } = inMemory && !existsSync(source) ? { size: 0, mode: 0 } : statSync(source);
  return {
    path,
    size: inMemory?.length ?? size,
    // Only the owner's execute bit counts, since the other bits depend on the umask.
    executable: isCommand || executables.has(path) || (mode & 0o100) !== 0,
  };
}

/** The manifest of a bundled dependency as plain UTF-8, which Node and npm need. Undefined for any other file. */
function bundledManifestOf({ path, source }: ListedFile, { rewriteBundled }: PackChanges): Uint8Array | undefined {
  if (!BUNDLED_MANIFEST.test(path)) return undefined;
  const bytes = toPlainUtf8(readWholeFile(source));
  // A package's test fixtures may have such a path too, and need not be JSON.
  const json = rewriteBundled && objectIn(bytes);
  const rewritten = json && rewriteBundled(json, dirname(source));
  return rewritten && rewritten !== json ? formatManifest(rewritten, source) : bytes;
}

function objectIn(bytes: Uint8Array): JsonObject | undefined {
  try {
    const json: unknown = JSON.parse(Buffer.from(bytes).toString());
    return isJsonObject(json) ? json : undefined;
  } catch {
    return undefined;
  }
}

function* contentOf(
  folder: string,
  file: ArchiveFile & ListedFile,
  inMemory: (file: ListedFile) => Uint8Array | undefined,
): Generator<Uint8Array, void> {
  const { source, size } = file;
  let found = 0;
  try {
    const manifest = inMemory(file);
    for (const chunk of manifest ? [manifest] : chunksOf(source, Math.min(size + 1, READ_BYTES))) {
      found += chunk.length;
      if (found > size) break;
      yield chunk;
    }
  } catch (error) {
    throw asFileFailure(error, `pack ${folder}`);
  }
  if (found !== size) throw new RookeryError("INVALID_BUNDLE", `${source} changed while it was being packed`);
}

export function* chunksOf(file: string, chunkBytes: number): Generator<Uint8Array, void> {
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
