// Turns a registry's reply into an entry of the metadata cache, and an entry into a document to parse.
import { codeOf } from "../../bundle/errors.js";
import { displayUrl } from "../../http/address.js";
import { connectionOutage } from "../../http/outage.js";
import { MAX_DOCUMENT_BYTES, type Reply, tooLarge } from "../../http/reply.js";
import { readConditional } from "../../http/status.js";
import { gunzipDocument, unpackedSizeOf } from "./document-size.js";
import type { CacheEntry, DiskMetadataCache } from "./metadata-cache.js";
import type { FetchedDocument } from "./packument-parts.js";

/** Reads the reply to a request that sent the ETag of `previous`. */
export async function entryIn(
  reply: Reply,
  asked: string,
  previous: CacheEntry | undefined,
  absentStatuses: readonly number[] | undefined,
): Promise<CacheEntry> {
  const [url, receivedAt] = [displayUrl(reply.url), Date.now()];
  const gzipped = reply.status === 200 ? await reply.gzipped() : undefined;
  if (!gzipped) {
    const fetched = await readConditional(reply, previous?.etag, absentStatuses);
    return {
      body: undefined,
      etag: undefined,
      ...(fetched === "unchanged" ? previous : fetched),
      asked,
      url,
      receivedAt,
    };
  }
  try {
    return { asked, url, receivedAt, etag: reply.header("etag"), body: gunzipDocument(gzipped), gzipped };
  } catch (cause) {
    const isTooLarge = codeOf(cause) === "ERR_BUFFER_TOO_LARGE";
    throw isTooLarge ? tooLarge(reply.url, MAX_DOCUMENT_BYTES) : connectionOutage(reply.url, cause);
  }
}

/** Undefined for a 404. It keeps no hold on a body that can be decompressed again. */
export function documentIn(
  { body, ...entry }: CacheEntry,
  cache: DiskMetadataCache,
  key: string,
): FetchedDocument | undefined {
  const { gzipped, preview } = entry;
  const stored = gzipped ?? body;
  if (!stored) return undefined;
  return {
    url: new URL(entry.url),
    size: body?.length ?? unpackedSizeOf(stored),
    receivedAt: entry.receivedAt,
    preview,
    bytes() {
      const bytes = body ?? gunzipDocument(stored);
      if (gzipped) body = undefined;
      return bytes;
    },
    keep: (grown) => cache.keepPreview(key, { ...entry, body: gzipped ? undefined : stored, preview: grown }),
  };
}
