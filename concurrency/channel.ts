import { setImmediate } from "node:timers/promises";
import { packThrown, type Thrown, unpackThrown } from "./thrown.js";

/** An interface of methods alone. Their arguments and results must survive cloning. */
export type RemoteMethods<Side> = Record<keyof Side, (...values: never[]) => unknown>;

interface CallMessage {
  /** Absent if no reply is wanted. */
  readonly id?: number;
  readonly method: string;
  readonly values: unknown[];
}

type ReplyMessage = { readonly id: number } & ({ readonly value: unknown } | { readonly thrown: Thrown });

export type ChannelMessage = CallMessage | ReplyMessage;

/** The part of a `MessagePort` that a channel needs. */
export interface ChannelPort {
  postMessage(message: ChannelMessage): void;
  on(event: "message", listener: (message: ChannelMessage) => void): unknown;
}

interface PendingCall {
  resolve(value: unknown): void;
  reject(error: unknown): void;
}

/** Typed calls in both directions between two threads or two processes. `Remote` is what the other side serves. */
export class Channel<Remote extends RemoteMethods<Remote>> {
  readonly #pending = new Map<number, PendingCall>();
  readonly #served: Record<string, unknown> = {};
  #lastId = 0;
  #closedBy: Error | undefined;
  #onIdle: (() => void) | undefined;

  constructor(private readonly port: ChannelPort) {
    port.on("message", (message) => this.receive(message));
  }

  /** Adds methods that the other side may call. They are called without `this`. */
  serve(methods: object): void {
    Object.assign(this.#served, methods);
  }

  call<Name extends keyof Remote & string>(
    method: Name,
    ...values: Parameters<Remote[Name]>
  ): Promise<Awaited<ReturnType<Remote[Name]>>> {
    return new Promise((resolve, reject) => {
      if (this.#closedBy) throw this.#closedBy;
      const id = ++this.#lastId;
      this.port.postMessage({ id, method, values });
      this.#pending.set(id, { resolve, reject });
    });
  }

  /** A call without a reply. It arrives in order with the other calls. */
  notify<Name extends keyof Remote & string>(method: Name, ...values: Parameters<Remote[Name]>): void {
    this.port.postMessage({ method, values });
  }

  /** Waits until every call has its reply, and no reply has led to another call. */
  async idle(): Promise<void> {
    while (this.#pending.size > 0) {
      await new Promise<void>((wake) => (this.#onIdle = wake));
      await setImmediate();
    }
  }

  /** Rejects pending and later calls. Without this, a call whose receiver has ended never settles. */
  close(reason: Error): void {
    this.#closedBy = reason;
    for (const call of this.#pending.values()) call.reject(reason);
  }

  receive(message: ChannelMessage): void {
    if ("method" in message) void this.#answer(message);
    else this.#settle(message);
  }

  async #answer({ id, method, values }: CallMessage): Promise<void> {
    try {
      const handler = this.#served[method] as (...values: unknown[]) => unknown;
      const value = await handler(...values);
      if (id !== undefined) this.port.postMessage({ id, value });
    } catch (error) {
      if (id !== undefined) this.port.postMessage({ id, thrown: packThrown(error) });
    }
  }

  #settle(reply: ReplyMessage): void {
    const call = this.#pending.get(reply.id);
    this.#pending.delete(reply.id);
    if ("thrown" in reply) call?.reject(unpackThrown(reply.thrown));
    else call?.resolve(reply.value);
    if (this.#pending.size === 0) this.#onIdle?.();
  }
}
