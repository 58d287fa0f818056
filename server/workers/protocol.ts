// What the primary and a worker process ask of each other.
import type { Worker } from "node:cluster";
import { Channel, type RemoteMethods } from "../../concurrency/channel.js";
import type { Instance } from "../instance.js";
import type { MetricsSnapshot } from "../metrics.js";
import type { Settings } from "../settings/settings.js";

/** What the primary asks of a worker. */
export interface WorkerCalls extends Omit<Instance, "reload"> {
  open(settings: Settings): Promise<void>;
  reload(settings: Settings): Promise<void>;
  figures(): Promise<MetricsSnapshot>;
}

/** What a worker asks of the primary. */
export interface PrimaryCalls {
  /** A worker speaks first, since messages that reach it before its code has loaded are lost. */
  ready(): void;
  allFigures(): Promise<MetricsSnapshot[]>;
  /** Tells why a request was answered with 500. */
  reportError(description: string): void;
}

export function clusterChannel<Remote extends RemoteMethods<Remote>>(worker: Worker): Channel<Remote> {
  return new Channel({
    // Sending fails only when the other process has ended, which is noticed elsewhere.
    postMessage: (message) => worker.send(message, () => undefined),
    on: (event, listener) => worker.on(event, listener),
  });
}
