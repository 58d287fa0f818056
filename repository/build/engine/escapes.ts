// Two things that a task does would end the whole process: a throw that no promise of its own carries, as from a timer,
// and `process.exit`. Each is laid to the task whose output it would be. Those of other code stay the process's affair.
import { RookeryError } from "../../../bundle/errors.js";
import { currentPrinter, divert, type Printer } from "../output/capture.js";
import type { TaskNode } from "./task-node.js";

type Handler = (error: unknown) => void;

const handlers = new Map<Printer, Handler>();
let restoreExit: (() => void) | undefined;

/** The escapes of one round's tasks. The process is left alone until the first task runs, and again after `close`. */
export class Escapes {
  /** The first of each task, which may have ended by then. */
  readonly caught = new Map<TaskNode, unknown>();
  readonly #printers: Printer[] = [];

  watch(printer: Printer, node: TaskNode, handler: Handler): void {
    if (handlers.size === 0) {
      process.on("uncaughtExceptionMonitor", onUncaught);
      restoreExit = divert(process, "exit", refuseExit, (each) => handlers.has(each));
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

/** A monitor comes first and changes nothing. Only a listener keeps Node from exiting, so one is added for this error. */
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
  // The caller counts on getting no further.
  throw error;
}
