export type Awaitable<Value> = Value | Promise<Value>;

/** Like `then`, but at once for a value that is there. A build with nothing to do checks many files, and awaits none. */
export function andThen<Value, Result>(
  value: Awaitable<Value>,
  next: (value: Value) => Awaitable<Result>,
): Awaitable<Result> {
  return value instanceof Promise ? value.then(next) : next(value);
}
