// What a host and its plugin ask of each other. Values travel as bytes inside a message, so one that cannot be cloned
// fails its own call and no other.
import { DefaultDeserializer, deserialize, serialize } from "node:v8";
import { type BirpcReturn, createBirpc } from "birpc";
import { messageOf, RookeryError } from "../../../bundle/errors.js";
import { packThrown, type Thrown, unpackThrown } from "../../../concurrency/thrown.js";
import type { Wire } from "./wire.js";

export type CallOutcome = { readonly bytes: Uint8Array } | { readonly thrown: Thrown };

export interface PluginSide {
  /** Imports the plugin, and gives the names of its exports. */
  load(folder: string, subpath: string, hostFunctions: readonly string[]): Promise<CallOutcome>;
  call(name: string, values: Uint8Array, hasCallbacks: boolean): Promise<CallOutcome>;
  exit(): void;
}

export interface PluginHostSide {
  /** A name is one of `functions`, and a number is an argument of a call. Undefined if that call has ended. */
  call(target: string | number, values: Uint8Array): Promise<CallOutcome | undefined>;
  crash(uncaught: Thrown): void;
}

export type PluginConnection<Remote extends object, Local extends object> = BirpcReturn<Remote, Local, false>;

export function connect<Remote extends object, Local extends object>(
  wire: Wire,
  local: Local,
  onGarbage: (error: Error) => void,
): PluginConnection<Remote, Local> {
  return createBirpc<Remote, Local, false>(local, {
    post: (message: Uint8Array) => wire.send(message),
    on: (receive) =>
      wire.listen((message) => {
        // birpc's listener is async, though its type does not say so.
        (receive as (message: Uint8Array) => Promise<void>)(message).catch(onGarbage);
      }),
    serialize,
    deserialize,
    proxify: false,
    timeout: -1,
  });
}

export function cloneBytes(value: unknown, what: string): Uint8Array {
  try {
    return serialize(value);
  } catch (cause) {
    throw new RookeryError("NOT_CLONEABLE", `Cannot send ${what}: ${messageOf(cause)}`, { cause });
  }
}

/** Reads what `cloneBytes` wrote. Node alone would give typed arrays whose `buffer` is the whole message. */
export function cloneFrom(bytes: Uint8Array): unknown {
  const reader = new DefaultDeserializer(bytes) as DefaultDeserializer & { _readHostObject(): ArrayBufferView };
  const readView = reader._readHostObject.bind(reader);
  reader._readHostObject = () => {
    const view = readView();
    const own = view.buffer.slice(view.byteOffset, view.byteOffset + view.byteLength);
    const View = view.constructor as new (buffer: ArrayBufferLike) => ArrayBufferView;
    return Buffer.isBuffer(view) ? Buffer.from(own) : new View(own);
  };
  reader.readHeader();
  return reader.readValue();
}

export async function outcomeOf(name: string, work: () => unknown): Promise<CallOutcome> {
  try {
    return { bytes: cloneBytes(await work(), `the result of ${name}`) };
  } catch (error) {
    return { thrown: packThrown(error) };
  }
}

/** Returns or throws what the other side did. */
export function replay(outcome: CallOutcome): unknown {
  if ("thrown" in outcome) throw unpackThrown(outcome.thrown, { keepClass: true });
  return cloneFrom(outcome.bytes);
}
