// npm sends a tarball as one base64 string inside a JSON document. Parsing all of it would take several times the
// tarball's size in memory, and streaming JSON parsers buffer each string whole. So this scans for that string and
// streams it. The rest of the document, the "envelope", is small, and goes to `JSON.parse`.
import { messageOf, RookeryError } from "../../bundle/errors.js";
import { limitError, type Limits } from "../../bundle/limits.js";
import { MAX_BODY_DEPTH, nestedTooDeep } from "../parse-request.js";
import { Base64StringDecoder } from "./base64.js";

/** What an envelope may hold beside the manifest: a README, which Yarn 1 sends twice, and provenance. */
const ENVELOPE_ALLOWANCE_BYTES = 8 * 1024 * 1024;
/** Longer than any key on the way to the tarball, even one written in escapes. */
const MAX_KEY_LENGTH = 4096;

/** Reads the body of npm's publish request: first the tarball to its end, then `envelope()`. */
export class PublishBody {
  /** The envelope so far. Like all text here it is Latin-1, a character to a byte, so a chunk may end anywhere. */
  readonly #kept: string[] = [];
  #keptBytes = 0;
  #tarballBytes = 0;
  #hasTarball = false;

  /** For each open object, the key of the value being read. Undefined between values, and in an array. */
  readonly #path: (string | undefined)[] = [];
  #place: "structure" | "string" | "escape" | "tarball" = "structure";
  #lastString = "";
  readonly #decoder = new Base64StringDecoder();

  constructor(
    private readonly source: AsyncIterable<Buffer>,
    private readonly limits: Limits,
  ) {}

  /** Reads up to the tarball, and returns it. Undefined if the body has none, as when it deprecates. */
  async findTarball(): Promise<AsyncIterable<Uint8Array> | undefined> {
    const chunks = this.tarball();
    const first = await chunks.next();
    if (first.done) return undefined;
    return (async function* () {
      try {
        yield first.value;
        yield* chunks;
      } finally {
        await chunks.return(undefined);
      }
    })();
  }

  async *tarball(): AsyncGenerator<Uint8Array> {
    for await (const chunk of this.source) {
      for (let rest = chunk.toString("latin1"); rest !== "";) {
        if (this.#place !== "tarball") {
          rest = this.#keepUpToTarball(rest);
          continue;
        }
        const end = rest.indexOf('"');
        yield this.#counted(this.#decoder.write(end < 0 ? rest : rest.slice(0, end)));
        if (end < 0) break;
        yield this.#counted(this.#decoder.end());
        // The closing quote goes to the envelope, which is left with an empty string.
        this.#place = "string";
        rest = rest.slice(end);
      }
    }
  }

  envelope(): unknown {
    try {
      return JSON.parse(Buffer.from(this.#kept.join(""), "latin1").toString());
    } catch (cause) {
      throw new RookeryError("INVALID_REQUEST", `The request is not valid JSON: ${messageOf(cause)}`, { cause });
    }
  }

  /** Adds text to the envelope until the tarball starts, and returns what remains. */
  #keepUpToTarball(text: string): string {
    let length = 0;
    while (length < text.length && this.#place !== "tarball") {
      const character = text.charAt(length++);
      if (this.#place === "structure") this.#stepInStructure(character);
      else this.#stepInString(character);
    }
    this.#kept.push(text.slice(0, length));
    this.#keptBytes += length;
    if (this.#keptBytes > envelopeLimit(this.limits)) {
      const limit = `${envelopeLimit(this.limits)} bytes (the limit manifestBytes, and ${ENVELOPE_ALLOWANCE_BYTES} more)`;
      throw new RookeryError("REQUEST_TOO_LARGE", `The metadata in the request is larger than ${limit}`);
    }
    return text.slice(length);
  }

  #stepInString(character: string): void {
    if (this.#place === "escape") this.#place = "string";
    else if (character === "\\") this.#place = "escape";
    else if (character === '"') this.#place = "structure";
    if (this.#place !== "structure" && this.#lastString.length < MAX_KEY_LENGTH) this.#lastString += character;
  }

  #stepInStructure(character: string): void {
    const path = this.#path;
    switch (character) {
      case "{":
      case "[":
        if (path.push(undefined) <= MAX_BODY_DEPTH) break;
        throw nestedTooDeep(MAX_BODY_DEPTH);
      case "}":
      case "]":
        path.pop();
        break;
      case ":":
        path.splice(-1, 1, this.#lastString);
        break;
      case ",":
        path.splice(-1, 1, undefined);
        break;
      case '"':
        this.#openString();
    }
  }

  #openString(): void {
    const [field, file, key] = this.#path;
    // The other kind of attachment is provenance, `NAME.sigstore`, whose data is not base64.
    const isTarball = this.#path.length === 3 && field === "_attachments" && file?.endsWith(".tgz") && key === "data";
    if (isTarball && this.#hasTarball) throw new RookeryError("INVALID_REQUEST", "The request has several tarballs");
    if (isTarball) this.#hasTarball = true;
    this.#place = isTarball ? "tarball" : "string";
    this.#lastString = "";
  }

  #counted(bytes: Buffer): Buffer {
    this.#tarballBytes += bytes.length;
    if (this.#tarballBytes > this.limits.packedBytes) throw tarballTooLarge(this.limits);
    return bytes;
  }
}

/** The longest body that a publish within the limits can have. */
export function bodyLimit(limits: Limits): number {
  return Math.ceil(limits.packedBytes / 3) * 4 + envelopeLimit(limits);
}

export function envelopeLimit({ manifestBytes }: Limits): number {
  return manifestBytes + ENVELOPE_ALLOWANCE_BYTES;
}

export function tarballTooLarge(limits: Limits): RookeryError {
  return new RookeryError("REQUEST_TOO_LARGE", limitError("The tarball", "packedBytes", limits).message);
}
