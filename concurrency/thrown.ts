// Carries errors between threads and processes. Cloning alone would drop an error's code and any name of its own.
import { inspect } from "node:util";
import { type ErrorCode, RookeryError } from "../bundle/errors.js";

interface PackedError {
  readonly isOurs: boolean;
  readonly name: string;
  readonly message: string;
  readonly stack: string | undefined;
  readonly fields: Readonly<Record<string, unknown>>;
  readonly cause: Thrown | undefined;
}

export type Thrown = PackedError | { readonly value: unknown };

/** A chain of causes may be circular. */
const MAX_CAUSES = 8;

const BUILT_IN = [TypeError, RangeError, SyntaxError, ReferenceError];

export function packThrown(error: unknown, depth = 0): Thrown {
  if (!(error instanceof Error)) return { value: copyOf(error, inspect) };
  const { name, message, stack } = error;
  const fields = Object.entries(error).filter(([key]) => key !== "cause");
  return {
    isOurs: error instanceof RookeryError,
    name,
    message,
    stack,
    fields: Object.fromEntries(fields.map(([key, value]) => [key, copyOf(value, inspect)])),
    cause: error.cause !== undefined && depth < MAX_CAUSES ? packThrown(error.cause, depth + 1) : undefined,
  };
}

export function unpackThrown(thrown: Thrown): unknown {
  if ("value" in thrown) return thrown.value;
  const { isOurs, name, message, stack, fields, cause } = thrown;
  const options = cause && { cause: unpackThrown(cause) };
  const error = isOurs
    ? new RookeryError(fields.code as ErrorCode, message, options)
    : new (BUILT_IN.find((type) => type.name === name) ?? Error)(message, options);
  if (error.name !== name) Object.assign(error, { name });
  return Object.assign(error, fields, { stack });
}

/** A copy that can be sent, or else what `instead` makes of the value. */
export function copyOf(value: unknown, instead: (value: unknown) => unknown): unknown {
  // Loaded only now, as every build loads this file and few pack anything.
  const { deserialize, serialize } = process.getBuiltinModule("node:v8");
  try {
    return deserialize(serialize(value));
  } catch {
    return instead(value);
  }
}
