// The reply of the resolver's route. Each document goes in as the bytes that its own route sends, unparsed.
import { promisify } from "node:util";
import { constants, crc32, deflateRaw } from "node:zlib";
import { ownBytes } from "../metadata/own-bytes.js";
import type { Documents } from "./service.js";

/** Some text, and the document that follows it, if any. */
interface Piece {
  readonly text: string;
  readonly document?: Buffer;
}

/** Deflated data follows, with no name and no time. */
const GZIP_HEADER = Buffer.from([0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 0xff]);
const LAST_BLOCK = Buffer.from([3, 0]);
const CLOSING_BRACE = Buffer.from("}");

const deflate = promisify(deflateRaw);

/** By document, so that an entry goes when the bounded cache of metadata drops that. */
const deflatedPieces = new WeakMap<Buffer, { readonly text: string; readonly deflated: Buffer }>();

/** Adds the field `metadata` to the text of a resolution. */
export function plainReply(resolution: string, documents: Documents): Buffer {
  return Buffer.concat(piecesOf(resolution, documents).flatMap(bytesOf));
}

/**
 * `plainReply` as gzip. It runs to megabytes, most of which other resolutions share. Deflated pieces that end in a flush
 * can be joined into one stream, so each document is compressed only once.
 */
export async function gzippedReply(resolution: string, documents: Documents): Promise<Buffer> {
  const blocks: Buffer[] = [];
  let [checksum, length] = [0, 0];
  for (const piece of piecesOf(resolution, documents)) {
    blocks.push(await deflatePiece(piece));
    for (const bytes of bytesOf(piece)) [checksum, length] = [crc32(bytes, checksum), length + bytes.length];
  }
  const trailer = Buffer.alloc(8);
  trailer.writeUInt32LE(checksum, 0);
  trailer.writeUInt32LE(length, 4);
  return Buffer.concat([GZIP_HEADER, ...blocks, LAST_BLOCK, trailer]);
}

async function deflatePiece(piece: Piece): Promise<Buffer> {
  const { text, document } = piece;
  const known = document && deflatedPieces.get(document);
  if (known?.text === text) return known.deflated;
  const options = { level: constants.Z_BEST_SPEED, finishFlush: constants.Z_SYNC_FLUSH };
  const deflated = await deflate(Buffer.concat(bytesOf(piece)), options);
  if (document) deflatedPieces.set(document, { text, deflated: ownBytes([deflated]) });
  return deflated;
}

function piecesOf(resolution: string, documents: Documents): Piece[] {
  const members = [...documents].map(([name, document], index): Piece => {
    const label = `${index === 0 ? "" : ","}${JSON.stringify(name)}:`;
    if (!document) return { text: `${label}null` };
    return { text: `${label}{"etag":${JSON.stringify(document.etag)},"document":`, document: document.body };
  });
  return [{ text: `${resolution.slice(0, -1)},"metadata":{` }, ...members, { text: "}}" }];
}

function bytesOf({ text, document }: Piece): Buffer[] {
  return document ? [Buffer.from(text), document, CLOSING_BRACE] : [Buffer.from(text)];
}
