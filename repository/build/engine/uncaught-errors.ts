// A task could end the whole process by an uncaught exception, as from a timer, or by `process.exit`. Both fail only
// that task instead. The task is found by the async context that captures its output. Other code is not affected.
import { RookeryError } from "../../../bundle/errors.js";
import { currentPrinter, intercept, type Printer } from "../output/capture.js";
import type { TaskNode } from "./task-node.js";

type Handler = (error: unknown) => void;

const handlers = new Map<Printer, Handler>();
let restoreExit: (() => void) | undefined;

/** The uncaught errors of one round's tasks. The process is patched from when the first task runs until `close`. */
export class UncaughtErrors {
  /** The first uncaught error of each task, which may have come after the task ended. */
  readonly caught = new Map<TaskNode, unknown>();
  readonly #printers: Printer[] = [];

  watch(printer: Printer, node: TaskNode, handler: Handler): void {
    if (handlers.size === 0) {
      process.on("uncaughtExceptionMonitor", onUncaught);
      restoreExit = intercept(process, "exit", refuseExit, (each) => handlers.has(each));
    }
    handlers.set(printer, (error) => {
      if (!this.caught.has(node)) this.caught.set(node, error);
      handler(error);
    });
    this.#printers.push(printer);
  }

  close(): void {
    for (const printer of this.#printers) handlers.delete(printer);
    if (handlers.size > 0 || this.#printers.length === 0) return;
    process.off("uncaughtExceptionMonitor", onUncaught);
    restoreExit?.();
  }
}

/** Node calls monitors before listeners. Only a listener keeps it from exiting, so one is added for just this error. */
function onUncaught(error: unknown): void {
  const printer = currentPrinter();
  const handler = printer && handlers.get(printer);
  if (!handler) return;
  process.once("uncaughtException", () => undefined);
  handler(error);
}

function refuseExit(printer: Printer, values: unknown[]): never {
  const error = new RookeryError("INVALID_TASK", `It called process.exit(${values.join(", ")})`, {
    hint: "A task ends by returning or throwing. Start a tool that exits as a child process.",
  });
  handlers.get(printer)?.(error);
  // The code that called `process.exit` does not expect it to return.
  throw error;
}
