import { type ChildProcess, fork } from "node:child_process";
import { addAbortListener } from "node:events";
import { mkdirSync } from "node:fs";
import type { Socket } from "node:net";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { messageOf, RookeryError } from "../../../bundle/errors.js";
import { Channel } from "../../../concurrency/channel.js";
import { entryPointPath } from "../../../concurrency/entry-point.js";
import { ownedIn, ownedName } from "../../../concurrency/owned-files.js";
import { removeTree } from "../../../concurrency/portable-files.js";
import type { ThreadJobResult } from "../../../concurrency/thread-worker.js";
import { unpackThrown } from "../../../concurrency/thrown.js";
import { groupGuard } from "../../processes/group-guard.js";
import { Scratch } from "../files/roots/scratch.js";
import type { HostSide, WorkerSide } from "../inner/protocol.js";
import { isCredential } from "../queue/credentials.js";
import { CannotMoveError, isCannotMove, type WorkerMachine } from "../queue/transport.js";
import { type ChildMessage, type ParentSide, type TaskCall, VARIABLES_FD } from "./protocol.js";

/** How long a process waits for another call of the same build. */
const IDLE_MS = 3000;

export interface CallHost {
  readonly serve: (child: Channel<WorkerSide>) => HostSide;
  readonly variable: (name: string) => Promise<string | undefined>;
  readonly signal: AbortSignal;
}

interface CurrentCall extends Pick<CallHost, "variable">, Pick<HostSide, "print"> {
  readonly channel: Channel<WorkerSide>;
  readonly fail: (error: unknown) => void;
}

/** A child in which a worker runs bundles' code, so that no task can block or crash the worker. */
export class TaskProcess {
  static readonly #idle = new Map<TaskProcess, NodeJS.Timeout>();
  readonly scratch: Scratch;
  readonly #child: ChildProcess;
  readonly #killGroup: (() => void) | undefined;
  readonly #ended: Promise<void>;
  #calls = 0;
  #current: CurrentCall | undefined;

  private constructor(
    private readonly machine: WorkerMachine,
    private readonly build: string,
  ) {
    const parent = join(machine.project.home, "worker", "tasks");
    const folder = join(parent, ownedName());
    const cwd = join(folder, "work");
    mkdirSync(cwd, { recursive: true });
    ownedIn(parent).abandoned.forEach(removeQuietly);
    this.scratch = new Scratch(join(folder, "written"));
    const guard = groupGuard();
    const child = (this.#child = fork(entryPointPath("repository/build/moving/child.js"), {
      cwd,
      env: Object.fromEntries(Object.entries(process.env).filter(([name]) => !isCredential(name))),
      execArgv: [],
      serialization: "advanced",
      stdio: ["ignore", "pipe", "pipe", "ipc", "pipe"],
      detached: guard !== undefined,
    }));
    this.#killGroup = child.pid === undefined ? undefined : guard?.(child.pid);
    this.#ended = new Promise<void>((resolve) => {
      const end = (error: Error): void => {
        this.#leaveIdle();
        this.#killGroup?.();
        this.#current?.fail(error);
        resolve();
      };
      child.once("error", (error) => end(new CannotMoveError(`a worker could start no process: ${messageOf(error)}`)));
      child.once("exit", (status, signal) => {
        const fate = signal ? `was ended by ${signal}` : `exited with status ${String(status)}`;
        end(new RookeryError("WORKER_FAILED", `Its process on the worker ${machine.name} ${fate}`));
      });
    }).then(() => removeQuietly(folder));
    this.#listen();
  }

  /** Calls `work` with a process that only this build has used. After a failure it is not used again. */
  static async use<Result>(
    machine: WorkerMachine,
    build: string,
    work: (child: TaskProcess) => Promise<Result>,
  ): Promise<Result> {
    const idle = [...TaskProcess.#idle.keys()].find((each) => each.machine === machine && each.build === build);
    const child = idle ?? new TaskProcess(machine, build);
    child.#leaveIdle();
    try {
      const result = await work(child);
      if (child.#child.connected)
        TaskProcess.#idle.set(
          child,
          setTimeout(() => void child.#end(), IDLE_MS),
        );
      return result;
    } catch (error) {
      await child.#end();
      throw error;
    }
  }

  /** For a worker that stops. */
  static async endIdle(machine: WorkerMachine): Promise<void> {
    const idle = [...TaskProcess.#idle.keys()].filter((each) => each.machine === machine);
    await Promise.all(idle.map((each) => each.#end()));
  }

  async run(call: TaskCall, folder: string, { serve, variable, signal }: CallHost): Promise<unknown> {
    const number = ++this.#calls;
    const send = (message: ChildMessage): void => void this.#child.send(message, () => undefined);
    const channel = new Channel<WorkerSide>({
      postMessage: (message) => send({ number, message }),
      on: () => undefined,
    });
    let onAbort: Disposable | undefined;
    try {
      const result = await new Promise<ThreadJobResult>((resolve, fail) => {
        const host = serve(channel);
        this.#current = { channel, variable, print: (stream, chunk) => host.print(stream, chunk), fail };
        onAbort = addAbortListener(signal, () => fail(signal.reason as Error));
        channel.serve(hidingRefusals(host, fail));
        channel.serve({
          refuse: (reason) => fail(new CannotMoveError(reason)),
          settle: resolve,
        } satisfies Omit<ParentSide, keyof HostSide>);
        send({ number, call, folder });
      });
      if ("thrown" in result) throw unpackThrown(result.thrown);
      return result.value;
    } finally {
      onAbort?.[Symbol.dispose]();
      this.#current = undefined;
      channel.close(new Error("The task has ended"));
    }
  }

  #listen(): void {
    const child = this.#child;
    child.on("message", (sent: ChildMessage) => {
      if (sent.number === this.#calls && "message" in sent) this.#current?.channel.receive(sent.message);
    });
    for (const stream of ["stdout", "stderr"] as const) {
      child[stream]?.on("data", (chunk: Buffer) => this.#current?.print(stream, chunk));
    }
    const variables = child.stdio[VARIABLES_FD] as Socket;
    const answer = (value?: string): void => void variables.write(`${JSON.stringify({ value })}\n`);
    createInterface(variables)
      .on("error", () => undefined)
      .on("line", (line) => {
        const current = this.#current;
        if (current) current.variable(decodeURIComponent(line)).then(answer, current.fail);
        else answer();
      });
    variables.on("error", () => undefined);
  }

  #leaveIdle(): void {
    clearTimeout(TaskProcess.#idle.get(this));
    TaskProcess.#idle.delete(this);
  }

  #end(): Promise<void> {
    this.#leaveIdle();
    this.#child.kill("SIGKILL");
    return this.#ended;
  }
}

/** A task must not catch the news that it cannot run here, and go on as if a file were missing. */
function hidingRefusals(host: HostSide, fail: (error: unknown) => void): object {
  const methods = Object.entries(host as unknown as Record<string, (...values: unknown[]) => unknown>);
  return Object.fromEntries(
    methods.map(([name, method]) => [
      name,
      async (...values: unknown[]) => {
        try {
          return await method(...values);
        } catch (error) {
          if (isCannotMove(error)) fail(error);
          throw error;
        }
      },
    ]),
  );
}

function removeQuietly(folder: string): void {
  try {
    removeTree(folder);
  } catch {
    // It is removed once this worker has ended.
  }
}
