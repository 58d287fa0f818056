// Reads a tar stream entry by entry. node-tar decodes the headers, but its Parser is not used: it skips damaged
// headers, accepts a stream that ends inside a header, and refuses valid files that compress very well. Whenever both
// readers accept a stream they must see the same entries, or npm could read another manifest than we do. So what the
// versions of node-tar disagree on is refused too.
import { Header } from "tar/header";
import { quote, RookeryError } from "../errors.js";
import { ByteReader } from "./byte-reader.js";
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

/** It waits for nothing: where the chunks so far run out, its caller pushes the next one and asks again. */
export class TarReader {
  readonly #bytes = new ByteReader();
  #body = { path: "", end: 0 };
  #nextHeaderAt = 0;
  #emptyBlocks = 0;
  /** The extended header whose content comes next. */
  #extension: { type: string; size: number } | undefined;
  #extensionsInARow = 0;
  #extended: TarExtension | undefined;

  constructor(private readonly origin: string) {}

  /** How many bytes have been read or skipped. */
  get position(): number {
    return this.#bytes.position;
  }

  /** Whether the stream had the two empty blocks that mark the end of a tar archive. */
  get sawEndMarker(): boolean {
    return this.#emptyBlocks === 2;
  }

  /** How much of the last entry's content is unread. */
  get unreadBytes(): number {
    return this.#body.end - this.position;
  }

  push(chunk: Uint8Array): void {
    this.#bytes.push(chunk);
  }

  /**
   * The next entry, with its pax and GNU extensions applied, or undefined once the chunk is used up. Unread content of
   * the previous entry is skipped.
   */
  next(): TarEntry | undefined {
    while (!this.sawEndMarker) {
      const block = this.#readExtension() && this.#bytes.skipTo(this.#nextHeaderAt) && this.#bytes.read(BLOCK_BYTES);
      if (!block) return undefined;
      const entry = this.#readHeader(block);
      if (entry) return entry;
    }
    this.#bytes.skipTo(Infinity);
    return undefined;
  }

  /** As much of the last entry's unread content as the chunk has. */
  content(): Buffer {
    return this.#bytes.readSome(this.unreadBytes);
  }

  /** Says that no chunk follows, and throws if one is needed. */
  end(): void {
    if (this.position < this.#nextHeaderAt) throw this.#invalid(`is cut off in ${quote(this.#body.path)}`);
    if (this.#nextHeaderAt === 0) throw this.#notATarball();
    if (!this.sawEndMarker && this.position > this.#nextHeaderAt) throw this.#invalid("is cut off in a header");
    if (this.#extended) throw this.#invalid("is cut off after an extended header");
  }

  /** Undefined for an empty block or an extended header. */
  #readHeader(block: Buffer): TarEntry | undefined {
    const extended = this.#extended;
    const header = decodeHeader(block, extended);
    if (!header) {
      throw this.#nextHeaderAt === 0
        ? this.#notATarball()
        : this.#invalid(`has a bad header at byte ${this.#nextHeaderAt}`);
    }
    this.#nextHeaderAt = this.position;
    this.#emptyBlocks = header.nullBlock ? this.#emptyBlocks + 1 : 0;
    if (header.nullBlock) return undefined;

    const { type, mode = 0, size = 0 } = header;
    const path = extended?.path ?? header.path ?? "";
    this.#body = { path, end: this.position + size };
    this.#nextHeaderAt += Math.ceil(size / BLOCK_BYTES) * BLOCK_BYTES;
    if (extended && !fitsExtension(header, extended)) {
      throw this.#invalid(`has an extended header that does not fit the entry ${quote(path)}`);
    }
    if (EXTENSION_TYPES.has(type)) {
      this.#expectExtension(type, size);
      return undefined;
    }
    this.#extended = undefined;
    this.#extensionsInARow = 0;
    const fallbackPath = extended?.isFragile ? new Header(block).path : undefined;
    return { path, fallbackPath, isFile: FILE_TYPES.has(type), mode, size };
  }

  #expectExtension(type: string, size: number): void {
    if (size > MAX_EXTENSION_BYTES) throw this.#invalid(`has an extended header of ${size} bytes`);
    if (++this.#extensionsInARow > MAX_EXTENSIONS_IN_A_ROW) {
      throw this.#invalid(`has more than ${MAX_EXTENSIONS_IN_A_ROW} extended headers for one entry`);
    }
    this.#extension = { type, size };
  }

  /** False while the content of an extended header has not all arrived. */
  #readExtension(): boolean {
    if (!this.#extension) return true;
    const content = this.#bytes.read(this.#extension.size);
    if (!content) return false;
    this.#extended = extend(this.#extended, { type: this.#extension.type, content }, this.origin);
    this.#extension = undefined;
    return true;
  }

  #notATarball(): RookeryError {
    return this.#invalid("is not a tarball", "A bundle is what `rookery pack` or `npm pack` makes.");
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
