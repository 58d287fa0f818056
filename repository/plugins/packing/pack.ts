import { createReadStream, createWriteStream, existsSync, mkdirSync, realpathSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { pipeline } from "node:stream/promises";
import { chunksOf } from "../../../bundle/archive/pack.js";
import { withinPackedLimit } from "../../../bundle/archive/tar-stream.js";
import { writeTar } from "../../../bundle/archive/tar-writer.js";
import { asFileFailure, codeOf, describeValue, RookeryError } from "../../../bundle/errors.js";
import { Hasher, Integrity } from "../../../bundle/integrity.js";
import { isJsonObject } from "../../../bundle/json.js";
import type { Platform } from "../../../bundle/platform.js";
import { MiB } from "../../../bundle/whole-file.js";
import { cleanUpAtExit } from "../../../concurrency/clean-up.js";
import { ownedName } from "../../../concurrency/owned-files.js";
import { removeTree, renamePath } from "../../../concurrency/portable-files.js";
import { type ContentRequest, ContentStore, type StoredBundle } from "../../../storage/content-store.js";
import { ContentProvider } from "../../content-provider.js";
import { fetchContent } from "../../fetch/fetch.js";
import { forEachConcurrently } from "../../layout/contents.js";
import type { ProjectContext } from "../../project/context.js";
import type { SetContext } from "../context.js";
import { readLockText } from "../lock-text.js";
import { parseSetLock, workspaceOf } from "../set-lock.js";
import { entryNameOf, LOCK_ENTRY, packPathOf } from "./pack-file.js";
import { nodesFor, type PackedNode } from "./packed-nodes.js";

export interface PluginPackOptions {
  /** Those of the machines that will unpack it, each as what differs from this one. By default this one alone. */
  readonly platforms?: "all" | readonly Partial<Platform>[] | undefined;
  readonly signal?: AbortSignal | undefined;
}

export interface PackedPlugins {
  readonly path: string;
  /** The names of the plugins. */
  readonly plugins: readonly string[];
  /** The identifiers of all bundles in the file. */
  readonly bundles: readonly string[];
  readonly bytes: number;
}

/** Packs the lock as it is on disk. The file appears whole or not at all, and one set always gives the same bytes. */
export async function packSet(
  context: SetContext,
  file: string | URL,
  { platforms = [{}] }: PluginPackOptions,
): Promise<PackedPlugins> {
  const path = packPathOf(file, context.project.configuration.cwd);
  const text = readLockText(context.path);
  if (text === undefined) throw new RookeryError("NOT_FOUND", `There is no ${context.path} to pack`);
  if (existsSync(path) && realpathSync(path) === context.path) {
    throw new RookeryError("INVALID_REQUEST", `${path} is the set's own lock, so the pack needs another name`);
  }
  checkPlatforms(platforms);
  const lock = parseSetLock(text, context.path);
  const nodes = nodesFor(context, lock, platforms);

  const staging = join(dirname(path), ownedName());
  const cancelCleanUp = cleanUpAtExit(() => removeTree(staging));
  try {
    mkdirSync(staging, { recursive: true });
    await download(context, nodes, staging);
    const names = nodes.map(({ id, integrity }) => entryNameOf(Integrity.parse(integrity, id.toString())));
    const entries = [
      { path: LOCK_ENTRY, size: Buffer.byteLength(text), executable: false },
      ...names.map((name) => ({ path: name, size: statSync(join(staging, name)).size, executable: false })),
    ];
    const tar = writeTar(entries, ({ path: name }) =>
      name === LOCK_ENTRY ? [Buffer.from(text)] : chunksOf(join(staging, name), MiB / 4),
    );
    const draft = join(staging, "draft");
    await pipeline(tar, createWriteStream(draft, { flush: true }));
    context.options.signal.throwIfAborted();
    renamePath(draft, path);
    const bundles = nodes.map(({ id }) => id.toString());
    return { path, plugins: Object.keys(lock.specs), bundles, bytes: statSync(path).size };
  } catch (error) {
    throw asFileFailure(error, `write ${path}`);
  } finally {
    removeTree(staging);
    cancelCleanUp();
  }
}

function checkPlatforms(platforms: unknown): void {
  if (platforms === "all" || (Array.isArray(platforms) && platforms.length > 0 && platforms.every(isJsonObject)))
    return;
  const message = `platforms must be "all" or a list such as [{ os: "linux", cpu: "arm64" }], not ${describeValue(platforms)}`;
  throw new RookeryError("INVALID_CONFIGURATION", message);
}

async function download(context: SetContext, nodes: readonly PackedNode[], folder: string): Promise<void> {
  const contentStore = new TarballKeeper(context.project, folder);
  const project = { ...context.project, contentStore };
  const { fetching } = new ContentProvider(project, context.options, workspaceOf(context, {}));
  try {
    await forEachConcurrently(nodes, fetching.signal, (node) => fetchContent(node, fetching));
  } catch (cause) {
    if (codeOf(cause) !== "OFFLINE") throw cause;
    const message = "Packing downloads each tarball again, since the store has only its files, and Rookery is offline";
    throw new RookeryError("OFFLINE", message, { hint: "Pack where the server can be reached.", cause });
  } finally {
    await contentStore.close();
  }
}

/**
 * The store has only unpacked files, from which no tarball's hash can be had again. This one makes the usual fetchers
 * fetch whatever it has already, and keeps each tarball in a folder.
 */
class TarballKeeper extends ContentStore {
  constructor(
    private readonly project: ProjectContext,
    private readonly destination: string,
  ) {
    super(project.home, project.limits);
  }

  override find(): Promise<undefined> {
    return Promise.resolve(undefined);
  }

  override async obtain(request: ContentRequest, signal?: AbortSignal): Promise<StoredBundle> {
    const { origin } = request;
    const expected = Integrity.parse(request.integrity, origin);
    const path = join(this.destination, entryNameOf(expected));
    const hasher = new Hasher(expected.algorithm);
    const tarball = withinPackedLimit(await request.open(), { origin, limits: this.project.limits });
    await pipeline(hasher.watch(tarball), createWriteStream(path), { signal });
    expected.check(hasher.digest(), origin);
    return super.obtain({ ...request, open: () => Promise.resolve(createReadStream(path)) }, signal);
  }
}
