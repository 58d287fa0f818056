// Finds where the values in a JSON text are, without parsing them. A packument can have megabytes, of which a
// resolution reads a version or two. `JSON.parse` and the collection of its garbage would take most of a cold resolve.

const [QUOTE, BACKSLASH, COMMA, COLON] = [0x22, 0x5c, 0x2c, 0x3a];
const [OPEN_BRACE, CLOSE_BRACE, OPEN_BRACKET, CLOSE_BRACKET] = [0x7b, 0x7d, 0x5b, 0x5d];
const SPACE = 0x20;

/** Where a value lies in the text. Its syntax is checked only when it is parsed. */
export interface Extent {
  readonly start: number;
  readonly end: number;
}

/** A cursor over JSON in UTF-8. Throws a `SyntaxError` for unbalanced brackets or quotes. */
export class JsonOutline {
  #at: number;

  constructor(private readonly bytes: Buffer) {
    const hasByteOrderMark = bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf;
    this.#at = hasByteOrderMark ? 3 : 0;
  }

  get isAtObject(): boolean {
    return this.#peek() === OPEN_BRACE;
  }

  /** Steps through an object. `visit` is called at each value, and must consume it with `skip` or `members`. */
  members(visit: (key: string) => void): void {
    this.#expect(OPEN_BRACE);
    for (let isFirst = true; this.#peek() !== CLOSE_BRACE; isFirst = false) {
      if (!isFirst) this.#expect(COMMA);
      this.#expect(QUOTE);
      const start = this.#at;
      this.#at = endOfString(this.bytes, start);
      const key = this.bytes.toString("utf8", start, this.#at - 1);
      this.#expect(COLON);
      visit(key.includes("\\") ? (JSON.parse(`"${key}"`) as string) : key);
    }
    this.#at++;
  }

  skip(): Extent {
    this.#peek();
    const start = this.#at;
    this.#at = endOfValue(this.bytes, start);
    return { start, end: this.#at };
  }

  expectEnd(): void {
    if (this.#peek() !== undefined) throw new SyntaxError(`More text follows at byte ${this.#at}`);
  }

  parse({ start, end }: Extent): unknown {
    return JSON.parse(this.bytes.toString("utf8", start, end));
  }

  #peek(): number | undefined {
    while ((this.bytes[this.#at] ?? Infinity) <= SPACE) this.#at++;
    return this.bytes[this.#at];
  }

  #expect(byte: number): void {
    if (this.#peek() !== byte) throw new SyntaxError(`Expected ${String.fromCharCode(byte)} at byte ${this.#at}`);
    this.#at++;
  }
}

/** Takes the offset just after the opening quote, and returns the offset just after the closing quote. */
function endOfString(bytes: Uint8Array, start: number): number {
  for (let at = start, { length } = bytes; at < length; at++) {
    const byte = bytes[at];
    if (byte === QUOTE) return at + 1;
    if (byte === BACKSLASH) at++;
  }
  throw new SyntaxError("The text ends inside a string");
}

/** A value ends at the first comma or closing bracket outside it. */
function endOfValue(bytes: Uint8Array, start: number): number {
  for (let at = start, depth = 0, { length } = bytes; at < length; at++) {
    const byte = bytes[at];
    if (byte === QUOTE) at = endOfString(bytes, at + 1) - 1;
    else if (byte === OPEN_BRACE || byte === OPEN_BRACKET) depth++;
    else if (byte === CLOSE_BRACE || byte === CLOSE_BRACKET ? depth-- === 0 : byte === COMMA && depth === 0) return at;
  }
  throw new SyntaxError("The text ends inside a value");
}
