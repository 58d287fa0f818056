// A pack holds many values in one file, which never changes once it has its name: the values, an index that is sorted
// by key, and a footer with the index's digest and length. The index is text in rows of one width, so it is searched as
// it was read, and a pack of any size opens in two reads.
import { closeSync, fstatSync, openSync, readSync, writeFileSync } from "node:fs";
import { digest, DIGEST_LENGTH } from "../../../storage/build-cache/digest.js";

const NUMBER_LENGTH = 8;
const ROW_LENGTH = DIGEST_LENGTH + 2 * NUMBER_LENGTH;
const FOOTER_LENGTH = DIGEST_LENGTH + NUMBER_LENGTH;
const CHUNK_BYTES = 1024 * 1024;

export interface PackedRange {
  readonly start: number;
  readonly size: number;
}

export interface ValueSource {
  find(key: string): PackedRange | undefined;
  chunks(range: PackedRange): Iterable<Buffer>;
}

const numberText = (value: number): string => value.toString(36).padStart(NUMBER_LENGTH, "0");
const numberAt = (text: string, at: number): number => parseInt(text.slice(at, at + NUMBER_LENGTH), 36);

/** Stays open, so that it can be read even after another process has removed it. */
export class PackFile implements ValueSource {
  private constructor(
    readonly path: string,
    readonly size: number,
    private readonly file: number,
    private readonly index: string,
  ) {}

  /** Undefined if it is damaged. */
  static open(path: string): PackFile | undefined {
    const file = openSync(path, "r");
    let index: string | undefined;
    try {
      const { size } = fstatSync(file);
      index = indexOf(file, size);
      return index === undefined ? undefined : new PackFile(path, size, file, index);
    } finally {
      if (index === undefined) closeSync(file);
    }
  }

  find(key: string): PackedRange | undefined {
    for (let low = 0, high = this.index.length / ROW_LENGTH; low < high;) {
      const middle = (low + high) >>> 1;
      const found = this.#keyAt(middle * ROW_LENGTH);
      if (found === key) return this.#rangeAt(middle * ROW_LENGTH);
      if (found < key) low = middle + 1;
      else high = middle;
    }
    return undefined;
  }

  *entries(): Iterable<[string, PackedRange]> {
    for (let row = 0; row < this.index.length; row += ROW_LENGTH) yield [this.#keyAt(row), this.#rangeAt(row)];
  }

  chunks(range: PackedRange): Iterable<Buffer> {
    return chunksOf(this.file, range);
  }

  close(): void {
    closeSync(this.file);
  }

  #keyAt(row: number): string {
    return this.index.slice(row, row + DIGEST_LENGTH);
  }

  #rangeAt(row: number): PackedRange {
    const at = row + DIGEST_LENGTH;
    return { start: numberAt(this.index, at), size: numberAt(this.index, at + NUMBER_LENGTH) };
  }
}

/** A pack that is being written, and can be read meanwhile. */
export class PackDraft implements ValueSource {
  size = 0;
  readonly #file: number;
  readonly #ranges = new Map<string, PackedRange>();
  #buffered: Uint8Array[] = [];
  #written = 0;

  constructor(readonly path: string) {
    this.#file = openSync(path, "ax+");
  }

  /** If `chunks` throws, the key gets no value. */
  add(key: string, chunks: Iterable<Uint8Array>): void {
    const start = this.size;
    for (const chunk of chunks) this.#append(chunk);
    this.#ranges.set(key, { start, size: this.size - start });
  }

  find(key: string): PackedRange | undefined {
    return this.#ranges.get(key);
  }

  chunks(range: PackedRange): Iterable<Buffer> {
    if (range.start + range.size > this.#written) this.#flush();
    return chunksOf(this.#file, range);
  }

  finish(): void {
    const rows = Array.from(this.#ranges, ([key, { start, size }]) => key + numberText(start) + numberText(size));
    const index = Buffer.from(rows.sort().join(""), "latin1");
    this.#append(index);
    this.#append(Buffer.from(digest(index) + numberText(index.length)));
    this.#flush();
  }

  close(): void {
    closeSync(this.#file);
  }

  #append(chunk: Uint8Array): void {
    this.#buffered.push(chunk);
    this.size += chunk.length;
    if (this.size - this.#written >= CHUNK_BYTES) this.#flush();
  }

  #flush(): void {
    writeFileSync(this.#file, Buffer.concat(this.#buffered));
    this.#buffered = [];
    this.#written = this.size;
  }
}

function indexOf(file: number, size: number): string | undefined {
  if (size < FOOTER_LENGTH) return undefined;
  const footer = readAt(file, size - FOOTER_LENGTH, FOOTER_LENGTH).toString("latin1");
  const length = numberAt(footer, DIGEST_LENGTH);
  if (!(length >= 0 && length <= size - FOOTER_LENGTH)) return undefined;
  const index = readAt(file, size - FOOTER_LENGTH - length, length);
  return footer.startsWith(digest(index)) ? index.toString("latin1") : undefined;
}

function* chunksOf(file: number, { start, size }: PackedRange): Iterable<Buffer> {
  for (let done = 0; done < size; done += CHUNK_BYTES) {
    yield readAt(file, start + done, Math.min(CHUNK_BYTES, size - done));
  }
}

function readAt(file: number, position: number, length: number): Buffer {
  const bytes = Buffer.allocUnsafe(length);
  return bytes.subarray(0, readSync(file, bytes, 0, length, position));
}
