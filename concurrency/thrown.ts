// Carries errors between threads and processes. Structured cloning alone drops an error's `code` and custom `name`.
import { inspect } from "node:util";
import { type ErrorCode, RookeryError } from "../bundle/errors.js";

interface PackedError {
  readonly isOurs: boolean;
  readonly name: string;
  readonly className: string;
  readonly message: string;
  readonly stack: string | undefined;
  readonly fields: Readonly<Record<string, unknown>>;
  readonly cause: Thrown | undefined;
}

export type Thrown = PackedError | { readonly value: unknown };

/** Causes may form a cycle. */
const MAX_CAUSES = 8;

const BUILT_IN = [TypeError, RangeError, SyntaxError, ReferenceError];

export function packThrown(error: unknown, depth = 0): Thrown {
  if (!(error instanceof Error)) return { value: copyOf(error, inspect) };
  const { name, message, stack } = error;
  const fields = Object.entries(error).filter(([key]) => key !== "cause");
  return {
    isOurs: error instanceof RookeryError,
    name,
    className: error.constructor.name,
    message,
    stack,
    fields: Object.fromEntries(fields.map(([key, value]) => [key, copyOf(value, inspect)])),
    cause: error.cause !== undefined && depth < MAX_CAUSES ? packThrown(error.cause, depth + 1) : undefined,
  };
}

/** With `keepClass`, an error of another's class gets a class of that name, which is also its `name` if it had none. */
export function unpackThrown(thrown: Thrown, { keepClass = false } = {}): unknown {
  if ("value" in thrown) return thrown.value;
  const { isOurs, className, message, stack, fields, cause } = thrown;
  const options = cause && { cause: unpackThrown(cause, { keepClass }) };
  const Base = BUILT_IN.find((type) => type.name === thrown.name) ?? Error;
  const isOwnClass = keepClass && className !== "" && className !== Base.name;
  const Class = isOwnClass ? Object.defineProperty(class extends Base {}, "name", { value: className }) : Base;
  const name = isOwnClass && thrown.name === Base.name ? className : thrown.name;
  const error = isOurs ? new RookeryError(fields.code as ErrorCode, message, options) : new Class(message, options);
  if (error.name !== name) Object.assign(error, { name });
  return Object.assign(error, fields, { message, stack });
}

/** A structured clone of the value or, if it cannot be cloned, what `instead` returns for it. */
export function copyOf(value: unknown, instead: (value: unknown) => unknown): unknown {
  // Loaded lazily: every build loads this file, but few send an error anywhere.
  const { deserialize, serialize } = process.getBuiltinModule("node:v8");
  try {
    return deserialize(serialize(value));
  } catch {
    return instead(value);
  }
}
