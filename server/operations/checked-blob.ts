import { codeOf, RookeryError } from "../../bundle/errors.js";
import { Hasher } from "../../bundle/integrity.js";
import { type BlobStore, UnreadableBlob } from "../blobs/blob-store.js";
import type { NamedBlob } from "./named-blobs.js";
import type { Tally } from "./tally.js";

export interface BlobFault extends Omit<NamedBlob, "bytes"> {
  readonly problem: "missing" | "damaged" | "unreadable";
  /** Why it is unreadable. It may be intact, as an archived object is. */
  readonly reason?: string | undefined;
}

/** Streams a blob. If its hash and size are right it is added to `intact`; otherwise the stream ends in `INTEGRITY`. */
export async function* readChecked(
  store: Pick<BlobStore, "read">,
  blob: NamedBlob,
  intact: Tally,
): AsyncGenerator<Uint8Array> {
  const hasher = new Hasher();
  let bytes = 0;
  for await (const chunk of hasher.watch(await store.read(blob.integrity))) {
    bytes += chunk.length;
    yield chunk;
  }
  if (hasher.digest().toString() !== blob.integrity || bytes !== (blob.bytes ?? bytes)) {
    throw new RookeryError("INTEGRITY", `The tarball of ${blob.id} is damaged`);
  }
  intact.add({ bytes });
}

/** `readChecked` for a server's own store, where a bad sector may lie anywhere in a file. */
export async function* readStored(store: BlobStore, blob: NamedBlob, intact: Tally): AsyncGenerator<Uint8Array> {
  try {
    yield* readChecked(store, blob, intact);
  } catch (error) {
    throw codeOf(error) === "EIO" ? new UnreadableBlob(blob.integrity, "its file gives EIO", error) : error;
  }
}

/** Turns a failure of `readStored` into a fault. An outage says nothing about the blob, and is rethrown. */
export function faultOf({ id, source, integrity }: NamedBlob, error: unknown): BlobFault {
  if (error instanceof UnreadableBlob) return { id, source, integrity, problem: "unreadable", reason: error.reason };
  const code = codeOf(error);
  if (code !== "BLOB_MISSING" && code !== "INTEGRITY") throw error;
  return { id, source, integrity, problem: code === "INTEGRITY" ? "damaged" : "missing" };
}

export function byId(one: BlobFault, other: BlobFault): number {
  return one.id.localeCompare(other.id, "en");
}
