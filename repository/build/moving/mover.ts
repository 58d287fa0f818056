// The build's end of a bundle's task, or of one item of its inner tasks, that runs on a worker.
import { relative, sep } from "node:path";
import { fileURLToPath } from "node:url";
import { removeFile } from "../../../concurrency/portable-files.js";
import type { ProjectContext } from "../../project/context.js";
import type { Awaitable } from "../awaitable.js";
import type { TaskBundle } from "../code/task-bundle.js";
import { decode, type EncodedValue } from "../engine/plain-data.js";
import type { Roots } from "../files/roots/roots.js";
import { hostFor } from "../inner/host.js";
import type { ItemMover } from "../inner/inner-tasks.js";
import type { WorkerEntry } from "../inner/protocol.js";
import { SharedStreams } from "../inner/remote-streams.js";
import { isCredential, usesCredential } from "../queue/credentials.js";
import { CannotMoveError, isCannotMove, type JobAttempt, type QueueTransport } from "../queue/transport.js";
import { FileTransfer } from "../remote/file-transfer.js";
import type { InnerContext, Task } from "../task.js";
import { HeldWrites } from "./held-writes.js";
import type { BuildSide, MachineSide, TaskCall, TaskJob } from "./protocol.js";
import { describeBundle } from "./sent-bundle.js";
import { stage } from "./staging.js";

/** Undefined if the work is to be done here, in which case the build has said why. */
export type Moved = { readonly result: unknown } | undefined;

type CallMaker = (bundle: TaskBundle) => Awaitable<Omit<TaskCall, "label">>;

export interface MovingTask {
  readonly label: string;
  readonly project: ProjectContext;
  readonly roots: Roots;
  /** Undefined for a task of the script. */
  readonly bundle: TaskBundle | undefined;
  readonly context: InnerContext;
  readonly transport: QueueTransport;
  readonly warn: (message: string) => void;
}

export class Mover implements ItemMover {
  constructor(private readonly task: MovingTask) {}

  capacity(): Promise<number> {
    return this.task.transport.capacity();
  }

  /** `onRestart` is called whenever the task begins anew, on a worker or here. */
  async moveTask(task: Task, argument: unknown, onRestart: () => void): Promise<Moved> {
    const callIn: CallMaker = (bundle) => {
      const place = bundle.exports.get(task);
      if (!place) throw new CannotMoveError("no module under its bundle's rookery.tasks exports it");
      return { kind: "task", ...place, argument };
    };
    const moved = await this.#move(callIn, onRestart);
    if (!moved) onRestart();
    return moved && { result: decode(moved.result as EncodedValue) };
  }

  moveItem(entry: WorkerEntry, argument: unknown): Promise<Moved> {
    return this.#move(async (bundle) => {
      const names = relative(await bundle.folder(), fileURLToPath(entry.url)).split(sep);
      if (names[0] === "..") throw new CannotMoveError("the module of its inner tasks is no file of its bundle");
      return { kind: "inner task", file: names.join("/"), exported: entry.export, argument };
    });
  }

  async #move(callIn: CallMaker, onAttempt?: () => void): Promise<Moved> {
    const { label, project, bundle, context, transport, warn } = this.task;
    try {
      if (!bundle) throw new CannotMoveError("it is the script's own, and only a bundle's code can move");
      const call = { ...(await callIn(bundle)), label };
      const input: TaskJob = { build: transport.build, bundle: describeBundle(bundle.node, bundle.contents), call };
      if ((await transport.capacity()) === 0) return undefined;
      const options = { signal: context.signal, onWarning: warn };
      return await FileTransfer.use(project, options, (transfer) => this.#run(input, transfer, onAttempt));
    } catch (error) {
      context.signal.throwIfAborted();
      if (!isCannotMove(error)) throw error;
      transport.stayHere(error.message);
      return undefined;
    }
  }

  async #run(input: TaskJob, transfer: FileTransfer, onAttempt?: () => void): Promise<Moved> {
    const { context, roots, transport } = this.task;
    let held: HeldWrites | undefined;
    const outcome = await transport.run<unknown, MachineSide>({
      kind: "task",
      input,
      serve: (attempt) => {
        onAttempt?.();
        held = new HeldWrites(context.files, roots);
        return this.#serve(attempt, held, transfer);
      },
    });
    if (outcome) await held?.commit(transfer);
    return outcome;
  }

  #serve({ worker }: JobAttempt<MachineSide>, held: HeldWrites, transfer: FileTransfer): BuildSide {
    const { context, roots, warn } = this.task;
    const { files } = held;
    return {
      ...hostFor(worker, { ...context, files }, new SharedStreams(), warn),
      async offer(path, as) {
        const own = held.read(path);
        if (own !== undefined) return own;
        const file = await stage(
          await (as === "bytes" ? files.readBytes(path) : files.readStream(path)),
          roots.scratch,
        );
        try {
          if (!(await worker.call("hasFile", file.hash))) await transfer.send([file]);
          return file.hash;
        } finally {
          if ("path" in file) removeFile(file.path);
        }
      },
      hold: (path, content, options) => held.hold(path, content, options),
      variable(name) {
        if (isCredential(name)) throw usesCredential(name);
        return context.env(name);
      },
    };
  }
}
