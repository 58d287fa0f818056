// Checks one version of a storage of the caller's own, and reads from its tarball what the storage does not say.
import { Readable } from "node:stream";
import { Integrity } from "../../bundle/integrity.js";
import { isJsonObject } from "../../bundle/json.js";
import type { Limits } from "../../bundle/limits.js";
import { Manifest } from "../../bundle/manifest.js";
import type { ListedBundle } from "../storage.js";
import type { StorageCall } from "./call.js";

interface EntryContext {
  /** The name and version that were asked for. */
  readonly id: string;
  readonly call: StorageCall;
  readonly limits: Limits;
}

export async function readEntry(entry: unknown, context: EntryContext): Promise<ListedBundle> {
  const { call } = context;
  if (!isJsonObject(entry)) throw call.wrongAnswer(entry, "{ manifest, integrity, open }");
  const openEntry = entry.open;
  if (typeof openEntry !== "function") throw call.wrongAnswer(openEntry, "a function", "open");
  const open = (): Promise<Readable> => openTarball(() => openEntry.call(entry), call.followedBy("open()"));

  const manifest = readManifest(entry.manifest, context);
  const integrity = readIntegrity(entry.integrity, call);
  if (manifest && integrity) return { manifest, integrity: integrity.toString(), open };

  const packed = await readTarball(open, { ...context, call: call.followedBy("open()") });
  return { manifest: manifest ?? packed.manifest, integrity: integrity?.toString() ?? packed.integrity, open };
}

function readManifest(given: unknown, { id, call, limits }: EntryContext): Manifest | undefined {
  if (given === undefined || given === null) return undefined;
  try {
    const manifest = given instanceof Manifest ? given : Manifest.from(given, { origin: id, limits });
    if (manifest.id.toString() === id) return manifest;
    throw call.refusal("INVALID_MANIFEST", `the manifest of ${manifest.id.toString()}`);
  } catch (error) {
    throw call.unusable(error, "a manifest");
  }
}

function readIntegrity(given: unknown, call: StorageCall): Integrity | undefined {
  if (given === undefined || given === null) return undefined;
  const integrity = typeof given === "string" ? Integrity.tryParse(given) : undefined;
  if (integrity) return integrity;
  throw call.wrongAnswer(given, "a hash such as sha512-…", "integrity");
}

async function readTarball(
  open: () => Promise<Readable>,
  { id, call, limits }: EntryContext,
): Promise<Omit<ListedBundle, "open">> {
  const { readArchive } = await import("../../bundle/archive/read.js");
  const summary = await readArchive(await open(), { origin: id, limits }).catch((error: unknown) => {
    throw call.unusable(error, "a tarball");
  });
  if (summary.manifest.id.toString() === id) return summary;
  throw call.refusal("INVALID_BUNDLE", `the tarball of ${summary.manifest.id.toString()}`);
}

async function openTarball(open: () => unknown, call: StorageCall): Promise<Readable> {
  const tarball = await call.make(open);
  if (tarball instanceof Uint8Array) return Readable.from([tarball], { objectMode: false });
  if (!isAsyncIterable(tarball)) throw call.wrongAnswer(tarball, "a stream or a Uint8Array");

  const bytes = Readable.from(checkedChunks(tarball, call), { objectMode: false });
  if (tarball instanceof Readable) {
    // An error that comes before the first read would otherwise end the process. Reading still reports it.
    tarball.on("error", () => undefined);
    bytes.on("close", () => tarball.destroy());
  }
  return bytes;
}

async function* checkedChunks(tarball: AsyncIterable<unknown>, call: StorageCall): AsyncGenerator<Uint8Array> {
  for await (const chunk of withOutages(tarball, call)) {
    if (!(chunk instanceof Uint8Array)) throw call.wrongAnswer(chunk, "bytes", "a chunk");
    yield chunk;
  }
}

async function* withOutages(tarball: AsyncIterable<unknown>, call: StorageCall): AsyncGenerator {
  try {
    yield* tarball;
  } catch (cause) {
    throw call.outage(cause);
  }
}

function isAsyncIterable(value: unknown): value is AsyncIterable<unknown> {
  return typeof value === "object" && value !== null && Symbol.asyncIterator in value;
}
