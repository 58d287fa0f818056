// Parameters and results are kept as JSON in which an array starts with a tag. Unlike V8's own format, equal values
// have equal text, so it can be hashed; and a part can be taken, or a future held, without decoding the whole.
import { types } from "node:util";
import { isJsonObject, ownField } from "../../../bundle/json.js";
import { digestOf } from "../digest.js";

/** The keys that lead to a part of a value. */
export type KeyPath = readonly (string | number)[];

export type Encoded = null | boolean | number | string | Tagged | { readonly [key: string]: Encoded };

type Tagged =
  | readonly ["undefined"]
  | readonly ["number" | "bigint" | "buffer" | "bytes", string]
  | readonly ["date", Encoded]
  | readonly ["regexp", source: string, flags: string]
  | readonly ["array" | "set", readonly Encoded[]]
  | readonly ["map", readonly (readonly [Encoded, Encoded])[]]
  | readonly ["future", id: string, KeyPath];

export interface FutureReference {
  readonly id: string;
  readonly selection: KeyPath;
}

export interface Encoding {
  /** Makes the error for what is not plain data, as in `a function at options.filter`. */
  readonly refuse: (what: string) => Error;
  readonly asFuture?: (value: object) => FutureReference | undefined;
  /** Gives a number to put in the place of what is not to be encoded. */
  readonly standIn?: (value: unknown) => number | undefined;
}

const DEEPEST = 500;

export function encode(root: unknown, { refuse, asFuture, standIn }: Encoding): Encoded {
  const path: (string | number)[] = [];
  const within: object[] = [];
  const refusal = (what: string): Error => refuse(path.length > 0 ? `${what} at ${spell(path)}` : what);

  function part(key: string | number, value: unknown): Encoded {
    path.push(key);
    const encoded = whole(value);
    path.pop();
    return encoded;
  }

  function whole(value: unknown): Encoded {
    if (value === null || typeof value === "string" || typeof value === "boolean") return value;
    if (value === undefined) return ["undefined"];
    if (Object.is(value, -0)) return ["number", "-0"];
    if (typeof value === "number") return Number.isFinite(value) ? value : ["number", String(value)];
    if (typeof value === "bigint") return ["bigint", String(value)];
    const number = standIn?.(value);
    if (number !== undefined) return ["number", String(number)];
    if (typeof value !== "object") throw refusal(`a ${typeof value}`);
    if (within.includes(value)) throw refusal("an object that contains itself");
    if (within.length === DEEPEST) throw refuse(`a value nested more than ${DEEPEST} deep`);
    within.push(value);
    const encoded = object(value);
    within.pop();
    return encoded;
  }

  function object(value: object): Encoded {
    if (Array.isArray(value)) return ["array", Array.from(value, (item, index) => part(index, item))];
    const prototype: unknown = Object.getPrototypeOf(value);
    if (prototype === null || Object.getPrototypeOf(prototype) === null) {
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
export function decode(encoded: Encoded, resultOf?: (future: FutureReference) => unknown): unknown {
  if (typeof encoded !== "object" || encoded === null) return encoded;
  const part = (inner: Encoded): unknown => decode(inner, resultOf);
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
export function select(encoded: Encoded, selection: KeyPath): Encoded {
  return selection.reduce<Encoded>((from, key) => {
    const field = fieldOf(from, String(key));
    return field === undefined ? ["undefined"] : field;
  }, encoded);
}

function fieldOf(from: Encoded, key: string): Encoded | undefined {
  if (typeof from === "object" && from !== null) {
    if (!isTagged(from)) return ownField(from, key);
    if (from[0] === "array") return key === "length" ? from[1].length : from[1][Number(key)];
  }
  const field: unknown = Reflect.get(Object(decode(from)) as object, key);
  return typeof field === "string" || typeof field === "number" ? field : undefined;
}

/** Equal for equal tasks, in whichever order the keys of their parameters were written. */
export function taskId(key: string, parameters: Encoded): string {
  return digestOf([key, inKeyOrder(parameters)]);
}

function inKeyOrder(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(inKeyOrder);
  if (!isJsonObject(value)) return value;
  // Null is no other value's tag.
  return [
    null,
    ...Object.keys(value)
      .sort()
      .map((key) => [key, inKeyOrder(value[key])]),
  ];
}

/** As `sources[0].name`. */
export function spell(path: readonly PropertyKey[]): string {
  const parts = path.map((key) => (typeof key === "number" ? `[${key}]` : `.${String(key)}`));
  return parts.join("").replace(/^\./, "");
}

function isTagged(encoded: Encoded): encoded is Tagged {
  return Array.isArray(encoded);
}
