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
  /** Those of an `AggregateError`. */
  readonly errors?: readonly Thrown[] | undefined;
}

export type Thrown = PackedError | { readonly value: unknown };

/** Causes may form a cycle. */
const MAX_CAUSES = 8;

const BUILT_IN = [TypeError, RangeError, SyntaxError, ReferenceError];

export function packThrown(error: unknown): Thrown {
  return pack(error, 0, new Set());
}

/** An aggregate is listed once, since one that held itself would multiply at each level. */
function pack(error: unknown, depth: number, listed: Set<Error>): Thrown {
  if (!(error instanceof Error)) return { value: copyOf(error, inspect) };
  // Code may have put anything in these.
  const [name = "", message = "", stack] = [error.name, error.message, error.stack].map(textOf);
  const isAggregate = error instanceof AggregateError && Array.isArray(error.errors);
  const fields = Object.entries(error).filter(([key]) => key !== "cause" && !(isAggregate && key === "errors"));
  // A class may keep its code on the prototype, or behind a getter.
  if ("code" in error && error.code !== undefined) fields.push(["code", error.code]);
  const inner = (each: unknown): Thrown => pack(each, depth + 1, listed);
  const hasErrors = isAggregate && depth < MAX_CAUSES && !listed.has(error);
  listed.add(error);
  return {
    isOurs: error instanceof RookeryError,
    name,
    className: error.constructor.name,
    message,
    stack,
    fields: Object.fromEntries(fields.map(([key, value]) => [key, copyOf(value, inspect)])),
    cause: error.cause !== undefined && depth < MAX_CAUSES ? inner(error.cause) : undefined,
    errors: hasErrors ? error.errors.map(inner) : undefined,
  };
}

function textOf(value: unknown): string | undefined {
  return value === undefined || typeof value === "string" ? value : inspect(value);
}

/** With `keepClass`, an error of another's class gets a class of that name, which is also its `name` if it had none. */
export function unpackThrown(thrown: Thrown, { keepClass = false } = {}): unknown {
  if ("value" in thrown) return thrown.value;
  const { isOurs, className, message, stack, fields, cause, errors } = thrown;
  const options = cause && { cause: unpackThrown(cause, { keepClass }) };
  const Base = BUILT_IN.find((type) => type.name === thrown.name) ?? Error;
  const isOwnClass = keepClass && className !== "" && className !== Base.name;
  const Class = isOwnClass ? Object.defineProperty(class extends Base {}, "name", { value: className }) : Base;
  const name = isOwnClass && thrown.name === Base.name ? className : thrown.name;
  const error = isOurs ? new RookeryError(fields.code as ErrorCode, message, options) : new Class(message, options);
  if (error.name !== name) Object.assign(error, { name });
  if (errors) Object.assign(error, { errors: errors.map((each) => unpackThrown(each, { keepClass })) });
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
