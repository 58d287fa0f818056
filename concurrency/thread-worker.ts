// The entry point of every thread of a `ThreadPool`. It loads the pool's module, and runs its exports as jobs.
import { type MessagePort, workerData } from "node:worker_threads";
import { Channel, type RemoteMethods } from "./channel.js";
import { packThrown, type Thrown } from "./thrown.js";

/** The second argument of a job. `Host` is what the main thread serves to the job. */
export interface ThreadJobContext<Host extends RemoteMethods<Host>> {
  readonly host: Channel<Host>;
  readonly signal: AbortSignal;
}

export interface ThreadJobRequest {
  readonly name: string;
  readonly input: unknown;
  /** Each job has a channel of its own. */
  readonly port: MessagePort;
}

export type ThreadJobResult = { readonly value: unknown } | { readonly thrown: Thrown };

interface PoolSide {
  settleJob(result: ThreadJobResult): void;
}

type JobFunction = (input: unknown, context: ThreadJobContext<PoolSide>) => unknown;

// tinypool puts data of its own first.
const [, moduleUrl] = workerData as [unknown, string];
const jobs = (await import(moduleUrl)) as Record<string, JobFunction>;

export default function handleTask(request: ThreadJobRequest): Promise<void> {
  // A promise of its own keeps tinypool out of the stack traces that users are shown.
  return new Promise((done) => void runJob(request).then(() => done()));
}

/** The result goes through the channel. tinypool would drop an error's code, and crash on a value that cannot be cloned. */
async function runJob({ name, input, port }: ThreadJobRequest): Promise<void> {
  const host = new Channel<PoolSide>(port);
  const aborting = new AbortController();
  host.serve({ abortJob: () => aborting.abort() });
  try {
    const job = jobs[name] as JobFunction;
    host.notify("settleJob", { value: await job(input, { host, signal: aborting.signal }) });
  } catch (error) {
    host.notify("settleJob", { thrown: packThrown(error) });
  }
}
