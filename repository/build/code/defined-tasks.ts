// The tasks that each module gave to `defineTask` while it loaded. Like Node's modules, they last for the process.
import { fileURLToPath } from "node:url";
import type { Task } from "../task.js";
import { isTask } from "./task-code.js";

/** By the module's real path, in the order in which they were defined. */
export const definedTasks = new Map<string, Task[]>();

/** What `defineTask` calls while a build loads modules. */
export function recordDefinition(task: object): void {
  const file = loadingModule();
  if (file === undefined || !isTask(task)) return;
  const tasks = definedTasks.get(file) ?? [];
  if (!tasks.includes(task)) tasks.push(task);
  definedTasks.set(file, tasks);
}

/** The module whose top level is running. Undefined for a call from a task, which may run while a bundle loads. */
function loadingModule(): string | undefined {
  const files = callSites().flatMap((site) => site.getFileName() ?? []);
  const loader = files.findIndex((file) => file.startsWith("node:internal/modules/"));
  const file = files[loader - 1];
  return file?.startsWith("file:") ? fileURLToPath(file) : file;
}

function callSites(): NodeJS.CallSite[] {
  // eslint-disable-next-line @typescript-eslint/unbound-method -- It is only restored, never called.
  const { prepareStackTrace, stackTraceLimit } = Error;
  Object.assign(Error, { stackTraceLimit: Infinity, prepareStackTrace: (_: Error, sites: unknown) => sites });
  try {
    return new Error().stack as unknown as NodeJS.CallSite[];
  } finally {
    Object.assign(Error, { prepareStackTrace, stackTraceLimit });
  }
}
