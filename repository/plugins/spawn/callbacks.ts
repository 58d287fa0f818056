// Functions among a call's arguments stay in the host. The plugin gets their numbers, and calls back.
import { serialize } from "node:v8";
import { cloneBytes, cloneFrom } from "./protocol.js";

export type AnyFunction = (...values: unknown[]) => unknown;

const MARK = "\0rookery.callback";

export interface PackedArguments {
  readonly bytes: Uint8Array;
  readonly callbacks: ReadonlyMap<number, AnyFunction>;
}

let lastNumber = 0;

export function packArguments(name: string, values: readonly unknown[]): PackedArguments {
  const callbacks = new Map<number, AnyFunction>();
  try {
    return { bytes: serialize(values), callbacks };
  } catch {
    // Most calls pass no function, so only now are the arguments searched.
  }
  const marked = replaceWithin(values, (value, holder) => {
    if (typeof value !== "function") return undefined;
    callbacks.set(++lastNumber, (value as AnyFunction).bind(holder === values ? undefined : holder));
    return { [MARK]: lastNumber };
  });
  return { bytes: cloneBytes(marked, `the arguments of ${name}`), callbacks };
}

export function unpackArguments(bytes: Uint8Array, callbackOf?: (number: number) => AnyFunction): unknown[] {
  const values = cloneFrom(bytes) as unknown[];
  if (!callbackOf) return values;
  return replaceWithin(values, (value) =>
    isPlain(value) && MARK in value ? callbackOf(value[MARK] as number) : undefined,
  );
}

/** A copy of the arrays and plain objects, in which each value that `replace` answers for is replaced. */
function replaceWithin(values: readonly unknown[], replace: (value: unknown, holder: object) => unknown): unknown[] {
  const copies = new Map<object, object>();
  const copy = (value: unknown): unknown => {
    if (!isPlain(value)) return value;
    const known = copies.get(value);
    if (known) return known;
    const made = (Array.isArray(value) ? value.slice() : { ...value }) as Record<string, unknown>;
    copies.set(value, made);
    for (const [key, each] of Object.entries(made)) made[key] = replace(each, value) ?? copy(each);
    return made;
  };
  return copy(values) as unknown[];
}

function isPlain(value: unknown): value is Record<string, unknown> {
  if (typeof value !== "object" || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return Array.isArray(value) || prototype === null || prototype === Object.prototype;
}
