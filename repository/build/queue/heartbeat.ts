// Keeps a worker's keys from expiring, in a thread of its own: an install may block the main one for many seconds.
import { once } from "node:events";
import { Worker } from "node:worker_threads";
import { entryPointPath } from "../../../concurrency/entry-point.js";
import type { QueueAddress } from "./address.js";

/** Each key with the milliseconds that it is to live. */
export type Lifetimes = ReadonlyMap<string, number>;

export class Heartbeat {
  readonly #lifetimes = new Map<string, number>();

  private constructor(private readonly thread: Worker) {}

  /** `onLoss` is called if the queue stops answering. */
  static async start(address: QueueAddress, onLoss: (reason: unknown) => void): Promise<Heartbeat> {
    const thread = new Worker(entryPointPath("repository/build/queue/heartbeat-thread.js"), {
      workerData: address,
      execArgv: [],
    });
    thread.on("error", onLoss);
    await once(thread, "message");
    return new Heartbeat(thread);
  }

  keep(key: string, milliseconds: number): void {
    this.thread.postMessage(this.#lifetimes.set(key, milliseconds) satisfies Lifetimes);
  }

  drop(key: string): void {
    this.#lifetimes.delete(key);
    this.thread.postMessage(this.#lifetimes satisfies Lifetimes);
  }

  async stop(): Promise<void> {
    await this.thread.terminate();
  }
}
