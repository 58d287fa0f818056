import { breadthFirst } from "../../../resolver/model/graph.js";
import type { TaskFuture } from "../task.js";
import type { FutureReference, KeyPath } from "./plain-data.js";
import type { FutureUse } from "./record.js";

/** A promise that calls `onHandled` when a rejection handler is attached, and never causes an unhandled rejection. */
export class WatchedPromise<Value> implements Promise<Value> {
  readonly [Symbol.toStringTag] = "Promise";
  readonly #listen: () => Promise<Value>;
  readonly #onHandled: () => void;

  constructor(listen: () => Promise<Value>, onHandled: () => void) {
    this.#listen = listen;
    this.#onHandled = onHandled;
  }

  then<Next = Value, Caught = never>(
    onValue?: ((value: Value) => Next | PromiseLike<Next>) | null,
    onError?: ((error: unknown) => Caught | PromiseLike<Caught>) | null,
  ): Promise<Next | Caught> {
    if (!onError) return this.#chain((source) => source.then(onValue));
    this.#onHandled();
    return this.#listen().then(onValue, onError);
  }

  catch<Caught = never>(onError?: ((error: unknown) => Caught | PromiseLike<Caught>) | null): Promise<Value | Caught> {
    return this.then(undefined, onError);
  }

  finally(onEnd?: (() => void) | null): Promise<Value> {
    return this.#chain((source) => source.finally(onEnd));
  }

  /** A rejection passes on to the derived promise, so that one is watched too. */
  #chain<Next>(follow: (source: Promise<Value>) => Promise<Next>): Promise<Next> {
    const source = this.#listen();
    const next = follow(source);
    source.catch(() => next.catch(() => undefined));
    return new WatchedPromise(() => next, this.#onHandled);
  }
}

/** Connects a future to its task. Each use is recorded as a step of the task that uses the future. */
export interface FutureSource {
  readonly id: string;
  wait(use: FutureUse): Promise<unknown>;
  peek(use: FutureUse): { readonly result: unknown } | undefined;
  markHandled(): void;
}

export class Future<Result> extends WatchedPromise<Result> implements TaskFuture<Result> {
  readonly id: string;
  readonly #source: FutureSource;
  readonly #use: FutureUse;

  constructor(source: FutureSource, selection: KeyPath = []) {
    const use: FutureUse = { id: source.id, selection, aspect: "result" };
    super(
      () => source.wait(use) as Promise<Result>,
      () => source.markHandled(),
    );
    this.id = source.id;
    this.#source = source;
    this.#use = use;
  }

  static referenceTo(value: object): FutureReference | undefined {
    return #use in value ? value.#use : undefined;
  }

  /** Whether a future is among the parts of a value. */
  static isIn(value: unknown): boolean {
    const objects = breadthFirst([value].filter(isObject), (object) => partsOf(object).filter(isObject));
    return [...objects].some((object) => #use in object);
  }

  stamp(): Promise<string> {
    const stamp = this.#source.wait({ ...this.#use, aspect: "stamp" }) as Promise<string>;
    stamp.catch(() => undefined);
    return new WatchedPromise(
      () => stamp,
      () => this.#source.markHandled(),
    );
  }

  ifFinished(): { readonly result: Result } | undefined {
    return this.#source.peek(this.#use) as { readonly result: Result } | undefined;
  }

  select<Key extends keyof Result & (string | number)>(key: Key): TaskFuture<Result[Key]> {
    return new Future(this.#source, [...this.#use.selection, key]);
  }
}

function isObject(value: unknown): value is object {
  return typeof value === "object" && value !== null;
}

function partsOf(value: object): unknown[] {
  if (ArrayBuffer.isView(value)) return [];
  return value instanceof Map || value instanceof Set ? [...value] : Object.values(value);
}
