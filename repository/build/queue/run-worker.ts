import { availableParallelism, hostname } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import { messageOf, RookeryError } from "../../../bundle/errors.js";
import type { ProjectContext } from "../../project/context.js";
import { checkJobLimit } from "../inner/jobs.js";
import { TaskProcess } from "../moving/task-process.js";
import { parseQueueUrl } from "./address.js";
import { JOB_HANDLERS } from "./handlers.js";
import { platformName } from "./roster.js";
import { Shift } from "./shift.js";
import type { QueueWorkerOptions } from "./worker-options.js";

const RECONNECT_MS = 500;

/** A queue that does not answer at first is an error, as its address may be wrong. One that is lost is waited for. */
export async function runWorker(project: ProjectContext, options: QueueWorkerOptions): Promise<void> {
  const { jobs = availableParallelism(), signal = new AbortController().signal, onReady, onJob } = options;
  const { onWarning = project.settings.onWarning } = options;
  checkJobLimit(jobs);
  const address = parseQueueUrl(options.queue);
  const machine = { name: `${hostname()}-${process.pid}`, project };
  const begin = (): Promise<Shift> => Shift.begin(address, { machine, jobs, onJob });
  // So that the first job does not wait for them.
  await Promise.all(Object.values(JOB_HANDLERS).map((load) => load()));

  let shift: Shift | undefined = await begin().catch((error: unknown) => {
    throw new RookeryError("SERVER_UNAVAILABLE", `The queue at ${address.shown} cannot be used: ${messageOf(error)}`);
  });
  while (shift) {
    onReady?.({ name: machine.name, queue: address.shown, platform: platformName(), jobs });
    const loss = await shift.workUntil(signal);
    if (loss !== undefined) onWarning?.(`The queue at ${address.shown} was lost, and the worker waits for it: ${loss}`);
    for (shift = undefined; !shift && !signal.aborted;) {
      shift = await sleep(RECONNECT_MS, undefined, { signal })
        .then(begin)
        .catch(() => undefined);
    }
  }
  await TaskProcess.endIdle(machine);
}
