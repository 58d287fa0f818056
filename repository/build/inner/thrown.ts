// Cloning an error drops its code, and any name of its own. These carry them between threads.
import { inspect } from "node:util";
import { RookeryError, type ErrorCode } from "../../../bundle/errors.js";

interface PackedError {
  readonly name: string;
  readonly message: string;
  readonly stack: string | undefined;
  readonly fields: Readonly<Record<string, unknown>>;
  readonly cause: Thrown | undefined;
}

export type Thrown = PackedError | { readonly value: unknown };

/** Causes may form a ring. */
const MOST_CAUSES = 8;

const BUILT_IN = [TypeError, RangeError, SyntaxError, ReferenceError];

export function packThrown(error: unknown, depth = 0): Thrown {
  if (!(error instanceof Error)) return { value: cloneable(error) };
  const { name, message, stack } = error;
  const fields = Object.entries(error).filter(([key]) => key !== "cause");
  return {
    name,
    message,
    stack,
    fields: Object.fromEntries(fields.map(([key, value]) => [key, cloneable(value)])),
    cause: error.cause !== undefined && depth < MOST_CAUSES ? packThrown(error.cause, depth + 1) : undefined,
  };
}

export function unpackThrown(thrown: Thrown): unknown {
  if ("value" in thrown) return thrown.value;
  const { name, message, stack, fields, cause } = thrown;
  const options = cause && { cause: unpackThrown(cause) };
  const error =
    name === "RookeryError"
      ? new RookeryError(fields.code as ErrorCode, message, options)
      : new (BUILT_IN.find((type) => type.name === name) ?? Error)(message, options);
  if (error.name !== name) Object.assign(error, { name });
  return Object.assign(error, fields, { stack });
}

function cloneable(value: unknown): unknown {
  try {
    return structuredClone(value);
  } catch {
    return inspect(value);
  }
}
