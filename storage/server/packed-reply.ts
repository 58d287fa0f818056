// The binary reply of our server's resolver: the length of a header, the header as gzipped JSON, and then each
// packument as the gzipped bytes that the metadata route sends. So the server compresses no packument again, and the
// client decompresses only those that it needs.
import { promisify } from "node:util";
import { constants, gzip } from "node:zlib";
import { isJsonObject, ownField } from "../../bundle/json.js";
import { gunzipDocument } from "./document-size.js";
import { isPreview, type Preview } from "./packument-parts.js";

export const PACKED_RESOLUTION = "application/vnd.rookery.resolution-v1";

export interface PackedDocument {
  readonly etag: string | undefined;
  readonly gzipped: Buffer;
  readonly preview?: Preview | undefined;
}

/** By package name. The value is undefined for a name that the server does not have. */
type PackedDocuments = ReadonlyMap<string, PackedDocument | undefined>;

const LENGTH_BYTES = 4;

/** `json` is the text of an object with the resolution and its `previews`. */
export async function pack(json: string, documents: PackedDocuments): Promise<Buffer[]> {
  const bodies: Buffer[] = [];
  let end = 0;
  const places = [...documents].map(([name, document]) => {
    if (!document) return [name, null] as const;
    bodies.push(document.gzipped);
    const start = end;
    end += document.gzipped.length;
    return [name, { etag: document.etag, start, end }] as const;
  });
  const text = `${json.slice(0, -1)},"metadata":${JSON.stringify(Object.fromEntries(places))}}`;
  const head = await promisify(gzip)(text, { level: constants.Z_BEST_SPEED, chunkSize: text.length + 64 });
  const length = Buffer.alloc(LENGTH_BYTES);
  length.writeUInt32BE(head.length);
  return [length, head, ...bodies];
}

/** Throws if the reply is not in this format. */
export function unpack(reply: Buffer): PackedDocuments {
  const headEnd = LENGTH_BYTES + reply.readUInt32BE();
  const head: unknown = JSON.parse(gunzipDocument(reply.subarray(LENGTH_BYTES, headEnd)).toString());
  if (!isJsonObject(head) || !isJsonObject(head.metadata)) throw new SyntaxError("The reply holds no metadata");
  const previews = isJsonObject(head.previews) ? head.previews : {};
  const bodies = reply.subarray(headEnd);

  const documentAt = (name: string, place: unknown): PackedDocument => {
    const { etag, start, end } = isJsonObject(place) ? place : ({} as Record<string, unknown>);
    if (typeof start !== "number" || typeof end !== "number" || start < 0 || start >= end || end > bodies.length)
      throw new SyntaxError(`The reply lacks the metadata of ${name}`);
    const preview = ownField(previews, name);
    return {
      etag: typeof etag === "string" && /^[!-~]+$/.test(etag) ? etag : undefined,
      gzipped: bodies.subarray(start, end),
      preview: isPreview(preview) ? preview : undefined,
    };
  };
  return new Map(
    Object.entries(head.metadata).map(([name, place]) => [name, place === null ? undefined : documentAt(name, place)]),
  );
}
