import { type ErrorCode, messageOf, RookeryError } from "./errors.js";
import { isJsonObject, type JsonObject, ownField } from "./json.js";
import type { NestRangeOptions } from "./versions/nest-range.js";
import { VersionRange } from "./versions/range.js";

export interface FieldFile {
  /** What to call the file in an error. */
  readonly path: string;
  readonly code: ErrorCode;
  /** Whether a key whose value is null counts as absent. YAML reads a key with no value as null. */
  readonly skipsNull?: boolean;
}

/**
 * A value from a manifest or a settings file, with methods that check its type. It knows its path, such as
 * `rookery.tasks.check`, so that an error can say where the wrong value is.
 *
 * A schema library such as zod would be too slow, since this runs for every version that is resolved.
 */
export class Field {
  constructor(
    readonly value: unknown,
    /** Empty for a whole file. */
    readonly path: string,
    /** Undefined in a manifest, since `Manifest` puts its own origin in front of an error. */
    readonly file?: FieldFile,
    /** The paths that `withKeys` did not know. All fields of one file share this list. */
    readonly unknownKeys: string[] = [],
  ) {}

  get origin(): string {
    return [this.file?.path, this.path].filter(Boolean).join(": ");
  }

  get code(): ErrorCode {
    return this.file?.code ?? "INVALID_MANIFEST";
  }

  mustBe(kind: string, hint?: string): RookeryError {
    return new RookeryError(this.code, `${this.origin} must be ${kind}`, { hint });
  }

  /** Another value whose errors name the same path, such as a part of this value, or its key. */
  with(value: unknown): Field {
    return new Field(value, this.path, this.file, this.unknownKeys);
  }

  object(): JsonObject {
    if (!isJsonObject(this.value)) throw this.mustBe("an object");
    return this.value;
  }

  /** Adds each key that is not in `known` to `unknownKeys`. */
  withKeys(known: readonly string[]): this {
    for (const key of Object.keys(this.object())) if (!known.includes(key)) this.unknownKeys.push(this.#pathOf(key));
    return this;
  }

  /** The field at `key`, even if it is absent: reading its value then throws. */
  require(key: string): Field {
    return new Field(ownField(this.object(), key), this.#pathOf(key), this.file, this.unknownKeys);
  }

  get(key: string): Field | undefined {
    const value = ownField(this.object(), key);
    return value === undefined || (value === null && this.file?.skipsNull) ? undefined : this.require(key);
  }

  entries(): [string, Field][] {
    return Object.keys(this.object())
      .map((key): [string, Field] => [key, this.require(key)])
      .filter(([, { value }]) => value !== null || !this.file?.skipsNull);
  }

  /** The items of a list, or a lone value as a list of one. */
  list(): Field[] {
    if (!Array.isArray(this.value)) return [this];
    return this.value.map((item, index) => new Field(item, `${this.path}[${index}]`, this.file, this.unknownKeys));
  }

  text(): string {
    if (typeof this.value !== "string") throw this.mustBe("a string");
    return this.value;
  }

  texts(): string[] {
    return this.list().map((item) => item.text());
  }

  flag(): boolean {
    if (typeof this.value !== "boolean") throw this.mustBe("true or false");
    return this.value;
  }

  range(options: NestRangeOptions = {}): VersionRange {
    const text = this.text();
    try {
      return VersionRange.parse(text, options);
    } catch (cause) {
      throw new RookeryError(this.code, `${this.origin}: ${messageOf(cause)}`, { cause });
    }
  }

  #pathOf(key: string): string {
    return this.path ? `${this.path}.${key}` : key;
  }
}
