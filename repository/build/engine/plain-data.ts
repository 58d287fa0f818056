// Encodes parameters and results as JSON in which every array starts with a type tag. Unlike in V8's serialization,
// equal values have equal text, so the text can be hashed. A part can be selected, and a future embedded, without
// decoding the whole.
import { types } from "node:util";
import { isJsonObject, isPlainObject, ownField } from "../../../bundle/json.js";
import { digestOf } from "../../../storage/build-cache/digest.js";
import { excessOf, MAX_DEPTH } from "./written-size.js";

/** The keys that lead to a part of a value. */
export type KeyPath = readonly (string | number)[];

export type EncodedValue = null | boolean | number | string | Tagged | { readonly [key: string]: EncodedValue };

type Tagged =
  | readonly ["undefined"]
  | readonly ["number" | "bigint" | "buffer" | "bytes", string]
  | readonly ["date", EncodedValue]
  | readonly ["regexp", source: string, flags: string]
  | readonly ["array" | "set", readonly EncodedValue[]]
  | readonly ["map", readonly (readonly [EncodedValue, EncodedValue])[]]
  | readonly ["future", id: string, KeyPath];

export interface FutureReference {
  readonly id: string;
  readonly selection: KeyPath;
}

export interface EncodeOptions {
  /** Makes the error for what is not plain data, as in `a function at options.filter`. */
  readonly refuse: (what: string) => Error;
  readonly asFuture?: (value: object) => FutureReference | undefined;
  /** Returns a number to encode in place of a value, or undefined to encode the value itself. */
  readonly placeholderFor?: (value: unknown) => number | undefined;
}

export function encode(root: unknown, { refuse, asFuture, placeholderFor }: EncodeOptions): EncodedValue {
  const excess = excessOf(root);
  if (excess !== undefined) throw refuse(excess);
  const path: (string | number)[] = [];
  const within: object[] = [];
  const refusal = (what: string): Error => refuse(path.length > 0 ? `${what} at ${formatKeyPath(path)}` : what);

  function part(key: string | number, value: unknown): EncodedValue {
    path.push(key);
    const encoded = whole(value);
    path.pop();
    return encoded;
  }

  function whole(value: unknown): EncodedValue {
    if (value === null || typeof value === "string" || typeof value === "boolean") return value;
    if (value === undefined) return ["undefined"];
    if (Object.is(value, -0)) return ["number", "-0"];
    if (typeof value === "number") return Number.isFinite(value) ? value : ["number", String(value)];
    if (typeof value === "bigint") return ["bigint", String(value)];
    const number = placeholderFor?.(value);
    if (number !== undefined) return ["number", String(number)];
    if (typeof value !== "object") throw refusal(`a ${typeof value}`);
    if (within.includes(value)) throw refusal("an object that contains itself");
    if (within.length === MAX_DEPTH) throw refuse(`a value nested more than ${MAX_DEPTH} deep`);
    within.push(value);
    const encoded = object(value);
    within.pop();
    return encoded;
  }

  function object(value: object): EncodedValue {
    if (Array.isArray(value)) return ["array", Array.from(value, (item, index) => part(index, item))];
    if (isPlainObject(value)) {
      return Object.fromEntries(Object.entries(value).map(([key, field]) => [key, part(key, field)]));
    }
    if (types.isDate(value)) return ["date", whole(value.getTime())];
    if (types.isRegExp(value)) return ["regexp", value.source, value.flags];
    if (types.isSet(value)) return ["set", Array.from(value, (item, index) => part(index, item))];
    if (types.isMap(value)) return ["map", Array.from(value, ([key, item], at) => [part(at, key), part(at, item)])];
    if (types.isUint8Array(value)) {
      return [Buffer.isBuffer(value) ? "buffer" : "bytes", Buffer.from(value).toString("base64")];
    }
    const future = asFuture?.(value);
    if (future) return ["future", future.id, future.selection];
    throw refusal("then" in value ? "a promise that was not awaited" : `an instance of ${value.constructor.name}`);
  }

  return whole(root);
}

/** A fresh copy of the value, with what `resultOf` gives in place of each future. */
export function decode(encoded: EncodedValue, resultOf?: (future: FutureReference) => unknown): unknown {
  if (typeof encoded !== "object" || encoded === null) return encoded;
  const part = (inner: EncodedValue): unknown => decode(inner, resultOf);
  if (!isTagged(encoded)) return Object.fromEntries(Object.entries(encoded).map(([key, field]) => [key, part(field)]));
  switch (encoded[0]) {
    case "undefined":
      return undefined;
    case "number":
      return Number(encoded[1]);
    case "bigint":
      return BigInt(encoded[1]);
    case "buffer":
      return Buffer.from(encoded[1], "base64");
    case "bytes":
      return new Uint8Array(Buffer.from(encoded[1], "base64"));
    case "date":
      return new Date(Number(part(encoded[1])));
    case "regexp":
      return new RegExp(encoded[1], encoded[2]);
    case "array":
      return encoded[1].map(part);
    case "set":
      return new Set(encoded[1].map(part));
    case "map":
      return new Map(encoded[1].map(([key, item]) => [part(key), part(item)]));
    case "future":
      return resultOf?.({ id: encoded[1], selection: encoded[2] });
  }
}

/** The part that `value?.[a]?.[b]` would give, if that is data. */
export function select(encoded: EncodedValue, selection: KeyPath): EncodedValue {
  return selection.reduce<EncodedValue>((from, key) => {
    const field = fieldOf(from, String(key));
    return field === undefined ? ["undefined"] : field;
  }, encoded);
}

function fieldOf(from: EncodedValue, key: string): EncodedValue | undefined {
  if (typeof from === "object" && from !== null) {
    if (!isTagged(from)) return ownField(from, key);
    if (from[0] === "array") return key === "length" ? from[1].length : from[1][Number(key)];
  }
  const field: unknown = Reflect.get(Object(decode(from)) as object, key);
  return typeof field === "string" || typeof field === "number" ? field : undefined;
}

/** The strings among a value's parts, without the names of fields. */
export function textsIn(encoded: EncodedValue): string[] {
  if (typeof encoded !== "object" || encoded === null) return typeof encoded === "string" ? [encoded] : [];
  if (!isTagged(encoded)) return Object.values(encoded).flatMap(textsIn);
  if (encoded[0] === "map") return encoded[1].flat().flatMap(textsIn);
  return encoded[0] === "array" || encoded[0] === "set" ? encoded[1].flatMap(textsIn) : [];
}

/** Equal for equal tasks, in whichever order the keys of their parameters were written. */
export function taskId(key: string, parameters: EncodedValue): string {
  return digestOf([key, inKeyOrder(parameters)]);
}

function inKeyOrder(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(inKeyOrder);
  if (!isJsonObject(value)) return value;
  // The tag `null` keeps an object distinct from every tagged array.
  return [
    null,
    ...Object.keys(value)
      .sort()
      .map((key) => [key, inKeyOrder(value[key])]),
  ];
}

/** Formats keys as in `sources[0].name`. */
export function formatKeyPath(path: readonly PropertyKey[]): string {
  const parts = path.map((key) => (typeof key === "number" ? `[${key}]` : `.${String(key)}`));
  return parts.join("").replace(/^\./, "");
}

export function isTagged(encoded: EncodedValue): encoded is Tagged {
  return Array.isArray(encoded);
}
