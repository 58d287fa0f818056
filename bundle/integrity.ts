import { createHash, type Hash } from "node:crypto";
import { quote, RookeryError } from "./errors.js";

/** Strongest first. */
const DIGEST_BYTES = { sha512: 64, sha384: 48, sha256: 32, sha1: 20 } as const;

export type HashAlgorithm = keyof typeof DIGEST_BYTES;

/** The hash of a tarball. `toString` gives it as a Subresource Integrity string, `sha512-…`, in canonical form. */
export class Integrity {
  constructor(
    readonly algorithm: HashAlgorithm,
    /** The digest in lowercase, which is safe as a file name where base64 is not. */
    readonly hex: string,
  ) {}

  /** The strongest hash in a Subresource Integrity string, which may list several. Undefined if none is well formed. */
  static tryParse(text: string): Integrity | undefined {
    const listed = text.split(/\s+/).map((entry) => /^(sha\d+)-([\w+/-]+={0,2})(?:\?.*)?$/.exec(entry));
    for (const algorithm of Object.keys(DIGEST_BYTES) as HashAlgorithm[]) {
      const digest = listed
        .map((match) => (match?.[1] === algorithm ? Buffer.from(match[2] ?? "", "base64") : undefined))
        .find((bytes) => bytes?.length === DIGEST_BYTES[algorithm]);
      if (digest) return new Integrity(algorithm, digest.toString("hex"));
    }
    return undefined;
  }

  static parse(text: string, origin: string): Integrity {
    const integrity = Integrity.tryParse(text);
    if (integrity) return integrity;
    throw new RookeryError("INTEGRITY", `${origin} cannot be checked: ${quote(text)} is not a hash such as sha512-…`);
  }

  /** The hash in the `dist` field of a registry's metadata. Old packages have only `shasum`, a SHA-1 in hex. */
  static ofDist({ integrity, shasum }: { integrity?: unknown; shasum?: unknown }): Integrity | undefined {
    const listed = typeof integrity === "string" ? Integrity.tryParse(integrity) : undefined;
    if (listed || typeof shasum !== "string" || !/^[0-9a-f]{40}$/i.test(shasum)) return listed;
    return new Integrity("sha1", shasum.toLowerCase());
  }

  equals(other: Integrity): boolean {
    return this.algorithm === other.algorithm && this.hex === other.hex;
  }

  /** Throws `INTEGRITY` unless `actual` equals this expected hash. `origin` names the tarball in the message. */
  check(actual: Integrity, origin: string): void {
    if (this.equals(actual)) return;
    const message = `${origin} fails its integrity check: expected ${this.toString()}, but got ${actual.toString()}`;
    throw new RookeryError("INTEGRITY", message, {
      hint: "The tarball was damaged on its way, or was changed after it was published.",
    });
  }

  toString(): string {
    return `${this.algorithm}-${Buffer.from(this.hex, "hex").toString("base64")}`;
  }
}

/** Whether two hashes prove different content. With different algorithms, only the content itself can tell. */
export function hashesDiffer(first: string, second: string): boolean {
  const [a, b] = [Integrity.tryParse(first), Integrity.tryParse(second)];
  return a?.algorithm === b?.algorithm && a?.hex !== b?.hex;
}

/** Orders hashes by their algorithms. */
export function strongestFirst(first: string, second: string): number {
  const lengthOf = (hash: string): number => Integrity.tryParse(hash)?.hex.length ?? 0;
  return lengthOf(second) - lengthOf(first);
}

/** Computes an `Integrity` from a stream of chunks. */
export class Hasher {
  readonly #hash: Hash;

  constructor(private readonly algorithm: HashAlgorithm = "sha512") {
    this.#hash = createHash(algorithm);
  }

  update(chunk: Uint8Array): this {
    this.#hash.update(chunk);
    return this;
  }

  /** Passes the chunks on unchanged, and hashes each. */
  async *watch(source: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array, void> {
    for await (const chunk of source) {
      this.update(chunk);
      yield chunk;
    }
  }

  /** Can be called only once. */
  digest(): Integrity {
    return new Integrity(this.algorithm, this.#hash.digest("hex"));
  }
}
