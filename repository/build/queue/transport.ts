// What the two ends of a job see of the queue. Nothing here loads the queue's library.
import type { Channel, RemoteMethods } from "../../../concurrency/channel.js";
import type { ProjectContext } from "../../project/context.js";
import type { InnerContext } from "../task.js";

/** Work for a worker. Its input, its result and all calls are cloned, and pass through the queue. */
export interface MovedJob<Worker extends RemoteMethods<Worker>> {
  /** Its handler's name in `JOB_HANDLERS`. */
  readonly kind: string;
  readonly input: unknown;
  /**
   * Gives the methods that the worker may call. It is called anew whenever a worker takes the job, and from then on the
   * earlier attempt is not heard. So an attempt must change nothing in the project: the job's result does that.
   */
  serve(attempt: JobAttempt<Worker>): object;
  /** Has the last word on the outcome: with a `CannotMoveError`, the job counts as not moved. */
  accept?(outcome: MovedOutcome<unknown>): Promise<void>;
}

export interface JobAttempt<Worker extends RemoteMethods<Worker>> {
  readonly worker: Channel<Worker>;
  /** Aborts when the attempt is over, for whatever reason. */
  readonly signal: AbortSignal;
}

/** The result is that of the last attempt that was served. */
export interface MovedOutcome<Result> {
  readonly worker: string;
  readonly result: Result;
}

/** One task's way to the workers. */
export interface QueueTransport {
  /** Tells the build from all others. */
  readonly build: string;
  /** How many jobs the workers that fit can do at once. With 0, the build has said why. */
  capacity(): Promise<number>;
  /**
   * Waits without the task's local job. Rejects with what the handler threw, or when the build is stopped. Undefined
   * means "run it here", and the build has said why.
   */
  run<Result, Worker extends RemoteMethods<Worker> = object>(
    job: MovedJob<Worker>,
  ): Promise<MovedOutcome<Result> | undefined>;
  /** Warns that the task runs here. The reason follows "as". */
  stayHere(reason: string): void;
}

/** Thrown by a handler, or by a method that the build serves to it, if the job is to run in the build after all. */
export class CannotMoveError extends Error {
  override readonly name = "CannotMoveError";
}

/** By name, since an error that has come through a channel has lost its class. */
export function isCannotMove(error: unknown): error is Error {
  return error instanceof Error && error.name === "CannotMoveError";
}

/** What all the jobs of a worker share. It is one object for as long as the worker lives. */
export interface WorkerMachine {
  readonly name: string;
  /** The worker's own home, server and token. Its folder is where it was started, and no build's project. */
  readonly project: ProjectContext;
}

export interface JobContext<Build extends RemoteMethods<Build>> {
  readonly build: Channel<Build>;
  /** Aborts when nobody wants the result any more. The handler must then end its processes, and settle. */
  readonly signal: AbortSignal;
  readonly machine: WorkerMachine;
}

/** Runs in the worker's own process, beside other jobs. */
export type JobHandler = (input: never, context: JobContext<never>) => Promise<unknown>;

const transports = new WeakMap<InnerContext, QueueTransport>();

/** Undefined in a build with no queue. It is no field of the context, since that is public. */
export function transportOf(context: InnerContext): QueueTransport | undefined {
  return transports.get(context);
}

export function setTransport(context: InnerContext, transport: QueueTransport): void {
  transports.set(context, transport);
}
