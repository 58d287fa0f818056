import { codeOf, RookeryError } from "../../bundle/errors.js";
import { Hasher } from "../../bundle/integrity.js";
import type { BlobStore } from "../blobs/blob-store.js";
import type { NamedBlob } from "./named-blobs.js";
import type { Tally } from "./tally.js";

export interface BlobFault extends Omit<NamedBlob, "bytes"> {
  readonly problem: "missing" | "damaged";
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

/** Turns a failure of `readChecked` into a fault. An outage says nothing about the blob, and is rethrown. */
export function faultOf({ id, source, integrity }: NamedBlob, error: unknown): BlobFault {
  const code = codeOf(error);
  if (code !== "BLOB_MISSING" && code !== "INTEGRITY") throw error;
  return { id, source, integrity, problem: code === "INTEGRITY" ? "damaged" : "missing" };
}

export function byId(one: BlobFault, other: BlobFault): number {
  return one.id.localeCompare(other.id, "en");
}
