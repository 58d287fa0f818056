// Runs in a child process of a worker.
import { readSync, writeSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { Channel } from "../../../concurrency/channel.js";
import { packThrown } from "../../../concurrency/thrown.js";
import { importModule } from "../code/load-module.js";
import { meetLoadNeeds } from "../code/load-needs.js";
import { scanModules } from "../code/module-graph.js";
import { checkParameters } from "../engine/parameters.js";
import { encode } from "../engine/plain-data.js";
import { refusalOf } from "../engine/task-caller.js";
import { neverEnds } from "../engine/task-node.js";
import { InnerTasks } from "../inner/inner-tasks.js";
import { Jobs } from "../inner/jobs.js";
import { loadInnerTask, withRemoteContext } from "../inner/remote-context.js";
import { startCapturing } from "../output/capture.js";
import { CannotMoveError } from "../queue/transport.js";
import type { InnerContext, Task, TaskContext } from "../task.js";
import { type ChildMessage, type ParentSide, type TaskCall, VARIABLES_FD } from "./protocol.js";

/** A task that is cancelled is killed. */
const NEVER = new AbortController().signal;

let current: { readonly number: number; readonly parent: Channel<ParentSide> } | undefined;
let unanswered = 0;

process.on("message", (sent: ChildMessage) => {
  if ("call" in sent) void serveCall(sent.number, sent.call, sent.folder);
  else if (sent.number === current?.number) {
    if (!("method" in sent.message)) expectAnswers(-1);
    current.parent.receive(sent.message);
  }
});
process.on("uncaughtException", fail);
process.on("beforeExit", () => fail(neverEnds()));
startCapturing();

function fail(error: unknown): void {
  // Between two calls there is no task to blame, and the next gets a new process.
  if (!current) process.exit(1);
  current.parent.notify("settle", { thrown: packThrown(error) });
  process.channel?.ref();
}

/** While a task waits for nothing from the worker, only its own work keeps the process alive. */
function expectAnswers(change: number): void {
  unanswered += change;
  if (current && unanswered === 0) process.channel?.unref();
  else process.channel?.ref();
}

async function serveCall(number: number, call: TaskCall, folder: string): Promise<void> {
  const parent = new Channel<ParentSide>({
    postMessage(message) {
      process.send?.({ number, message } satisfies ChildMessage);
      if ("method" in message && message.id !== undefined) expectAnswers(1);
    },
    on: () => undefined,
  });
  current = { number, parent };
  expectAnswers(0);
  try {
    const path = join(folder, call.file);
    const value = await withRemoteContext(parent, { env: askForVariable, signal: NEVER }, (context) =>
      call.kind === "task" ? runTask(path, call, context, parent) : runItem(path, call, context),
    );
    parent.notify("settle", { value });
    current = undefined;
    expectAnswers(0);
  } catch (error) {
    fail(error);
  }
}

async function runItem(path: string, { exported, argument }: TaskCall, context: InnerContext): Promise<unknown> {
  await meetLoadNeeds(await scanModules(path));
  return (await loadInnerTask({ url: pathToFileURL(path).href, export: exported }))(argument, context);
}

async function runTask(
  path: string,
  { exported, label, argument }: TaskCall,
  base: InnerContext,
  parent: Channel<ParentSide>,
): Promise<unknown> {
  const refusing = (reason: string) => (): never => {
    parent.notify("refuse", reason);
    throw new CannotMoveError(reason);
  };
  const inThreads = refusing("it has inner tasks with a `worker`");
  const jobs = new Jobs();
  const inner = new InnerTasks({
    jobs,
    context: base,
    workers: { entryOf: inThreads, run: inThreads },
    useModule: inThreads,
    forWorker: inThreads,
    warn: (message) => parent.notify("warn", message),
  });
  const context: TaskContext = {
    ...base,
    each: (items, work) => inner.each(items, work),
    run: refusing("it starts another task"),
    resolve: refusing("it calls resolve"),
    // A getter that refused would also do so for a task that only spreads its context.
    lookup: new Proxy(Object.create(null) as TaskContext["lookup"], { get: refusing("it uses lookup") }),
  };
  const task = (await importModule(path))[exported] as Task;
  const parameters = await checkParameters(task, label, argument);
  const result = await jobs.run(async () => {
    try {
      return await task.run(parameters, context);
    } finally {
      await inner.finish();
    }
  });
  inner.throwIfFailedUnseen();
  return encode(result, { refuse: refusalOf(`The result of ${label}`) });
}

function askForVariable(name: string): string | undefined {
  writeSync(VARIABLES_FD, `${encodeURIComponent(name)}\n`);
  let answer = Buffer.alloc(0);
  while (answer.at(-1) !== 0x0a) {
    const chunk = Buffer.alloc(65_536);
    const length = readSync(VARIABLES_FD, chunk);
    if (length === 0) process.exit(1);
    answer = Buffer.concat([answer, chunk.subarray(0, length)]);
  }
  return (JSON.parse(answer.toString()) as { value?: string }).value;
}
