// Reads a tar stream entry by entry. node-tar decodes the headers, but its Parser is not used: it skips damaged
// headers, accepts a stream that ends inside a header, and refuses valid files that compress very well. Whenever both
// readers accept a stream they must see the same entries, or npm could read another manifest than we do. So what the
// versions of node-tar disagree on is refused too.
import { Header } from "tar/header";
import { quote, RookeryError } from "../errors.js";
import type { ByteReader } from "./byte-reader.js";
import { BLOCK_BYTES, extend, type TarExtension, EXTENSION_TYPES } from "./tar-extension.js";

const MAX_EXTENSION_BYTES = 1024 * 1024;
const MAX_EXTENSIONS_IN_A_ROW = 16;
const FILE_TYPES = new Set(["File", "OldFile", "ContiguousFile"]);
const LINK_TYPES = new Set(["Link", "SymbolicLink"]);
const SIZE_FIELD = [124, 136] as const;

export interface TarEntry {
  /** As the archive has it. Unsafe until `pathInBundle` has checked it. */
  readonly path: string;
  /** Set if npm may fail to read that path. It then takes this one. */
  readonly fallbackPath: string | undefined;
  /** False for a folder, a link, a device and the like. */
  readonly isFile: boolean;
  readonly mode: number;
  readonly size: number;
}

export class TarReader {
  #sawEndMarker = false;
  #body = { path: "", end: 0 };

  constructor(
    private readonly bytes: ByteReader,
    private readonly origin: string,
  ) {}

  /** Whether the stream had the two empty blocks that mark the end of a tar archive. */
  get sawEndMarker(): boolean {
    return this.#sawEndMarker;
  }

  /** The next entry, with its pax and GNU extensions applied. Unread content of the previous entry is skipped. */
  async next(): Promise<TarEntry | undefined> {
    let extended: TarExtension | undefined;
    for (let count = 0; count <= MAX_EXTENSIONS_IN_A_ROW; count++) {
      const header = await this.#nextHeader(extended);
      if (!header) {
        if (extended) throw this.#invalid("is cut off after an extended header");
        return undefined;
      }
      const { type, mode = 0, size = 0 } = header;
      const path = extended?.path ?? header.path ?? "";
      const fallbackPath = extended?.isFragile ? new Header(header.block).path : undefined;
      this.#body = { path, end: this.bytes.position + size };
      if (extended && !fitsExtension(header, extended)) {
        throw this.#invalid(`has an extended header that does not fit the entry ${quote(path)}`);
      }
      if (!EXTENSION_TYPES.has(type)) return { path, fallbackPath, isFile: FILE_TYPES.has(type), mode, size };

      if (size > MAX_EXTENSION_BYTES) throw this.#invalid(`has an extended header of ${size} bytes`);
      extended = extend(extended, { type, content: await this.bytes.read(size) }, this.origin);
    }
    throw this.#invalid(`has more than ${MAX_EXTENSIONS_IN_A_ROW} extended headers for one entry`);
  }

  /** The content of the entry that `next` gave last. */
  async *content(): AsyncGenerator<Uint8Array, void> {
    const { end } = this.#body;
    while (this.bytes.position < end) {
      const chunk = await this.bytes.readSome(end - this.bytes.position);
      if (!chunk) throw this.#cutOffInBody();
      yield chunk;
    }
  }

  async #nextHeader(extended: TarExtension | undefined): Promise<Header | undefined> {
    const start = Math.ceil(this.#body.end / BLOCK_BYTES) * BLOCK_BYTES;
    await this.bytes.skipTo(start);
    if (this.bytes.position < start) throw this.#cutOffInBody();

    for (let emptyBlocks = 0; emptyBlocks < 2; emptyBlocks++) {
      const offset = this.bytes.position;
      const block = await this.bytes.read(BLOCK_BYTES);
      if (block.length === 0 && offset > 0) return undefined;
      const header = decodeHeader(block, extended);
      if (header?.nullBlock) continue;
      if (header) return header;
      if (offset === 0) throw this.#invalid("is not a tarball", "A bundle is what `rookery pack` or `npm pack` makes.");
      throw this.#invalid(block.length < BLOCK_BYTES ? "is cut off in a header" : `has a bad header at byte ${offset}`);
    }
    this.#sawEndMarker = true;
    return undefined;
  }

  #cutOffInBody(): RookeryError {
    return this.#invalid(`is cut off in ${quote(this.#body.path)}`);
  }

  #invalid(fault: string, hint?: string): RookeryError {
    return new RookeryError("INVALID_BUNDLE", `${this.origin} ${fault}`, { hint });
  }
}

/** Undefined for a header that npm would skip. npm then reads the entry's content as more headers, so we refuse it. */
function decodeHeader(block: Buffer, extended: TarExtension | undefined): Header | undefined {
  let header: Header;
  try {
    header = new Header(block, 0, extended && { path: extended.path, size: extended.size });
    header.block = block;
  } catch {
    return undefined;
  }
  if (header.nullBlock) return header;
  const isLink = LINK_TYPES.has(header.type);
  const linkFits = header.linkpath ? isLink : !isLink || (!header.size && !extended);
  return header.cksumValid && header.path && linkFits && !hasNegativeSize(block) ? header : undefined;
}

/** In base 256 or in octal. Only newer versions of node-tar take it for zero. */
function hasNegativeSize(block: Buffer): boolean {
  const [start, end] = SIZE_FIELD;
  return block[start] === 0xff || (block[start] !== 0x80 && block.toString("latin1", start, end).includes("-"));
}

function fitsExtension({ type, size = 0 }: Header, extension: TarExtension): boolean {
  // npm passes over a file whose link target leaves the folder, though a file has no use for one.
  if (FILE_TYPES.has(type) && extension.linkpath) return false;
  // Older versions of node-tar give the size to any header that follows, and newer ones only to some types.
  return extension.size === undefined || extension.size === size || type === "Directory";
}
