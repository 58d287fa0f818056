// Routes what is written to the console and the standard streams to the task that wrote it.
import { AsyncLocalStorage } from "node:async_hooks";
import { Console } from "node:console";
import { OutputStream } from "./output-stream.js";

export type StreamName = "stdout" | "stderr";

export interface Printer {
  print(stream: StreamName, chunk: string | Uint8Array): void;
}

type Method = (...values: unknown[]) => unknown;

// prettier-ignore
const CONSOLE_METHODS = [
  "log", "info", "debug", "warn", "error", "trace", "assert", "dir", "dirxml", "table",
  "group", "groupCollapsed", "groupEnd", "count", "countReset", "time", "timeLog", "timeEnd",
];

const current = new AsyncLocalStorage<Printer | undefined>();
const consoles = new WeakMap<Printer, Console>();
let users = 0;
let restorers: (() => void)[] = [];

/** Gives `printer` all that `work` prints, at once or later, for as long as capturing is on. */
export function capture<Result>(printer: Printer, work: () => Result): Result {
  return current.run(printer, work);
}

export function currentPrinter(): Printer | undefined {
  return current.getStore();
}

/** Runs `work` outside any task's capture, even if a task triggered it. */
export function uncaptured<Result>(work: () => Result): Result {
  return current.getStore() ? current.run(undefined, work) : work();
}

/** Returns a function that stops capturing. Several builds may capture at once, and the last restores the originals. */
export function startCapturing(): () => void {
  if (users++ === 0) {
    restorers = [
      intercept(process.stdout, "write", (printer, values) => write(printer, "stdout", values)),
      intercept(process.stderr, "write", (printer, values) => write(printer, "stderr", values)),
      // The console need not write to those streams: test runners and debuggers bring their own.
      ...CONSOLE_METHODS.map((name) =>
        intercept(console, name, (printer, values) => (Reflect.get(consoleOf(printer), name) as Method)(...values)),
      ),
    ];
  }
  return () => {
    if (--users > 0) return;
    for (const restore of restorers) restore();
    current.disable();
  };
}

/** Replaces a method for the calls that tasks make. Returns a function that restores it. */
export function intercept(
  owner: object,
  name: string,
  handle: (printer: Printer, values: unknown[]) => unknown,
  applies: (printer: Printer) => boolean = () => true,
): () => void {
  const own = Object.getOwnPropertyDescriptor(owner, name);
  const original = Reflect.get(owner, name) as Method;
  const replacement: Method = (...values) => {
    const printer = current.getStore();
    return printer && applies(printer) ? handle(printer, values) : original.apply(owner, values);
  };
  Reflect.set(owner, name, replacement);
  return () => {
    // Other code has wrapped the method since. Leave that wrapper: it calls ours, which now forwards every call.
    if (Reflect.get(owner, name) !== replacement) return;
    if (own) Object.defineProperty(owner, name, own);
    else Reflect.deleteProperty(owner, name);
  };
}

function write(printer: Printer, stream: StreamName, [chunk, ...rest]: unknown[]): true {
  if (typeof chunk !== "string" && !(chunk instanceof Uint8Array)) {
    throw new TypeError(`process.${stream}.write takes a string or bytes`);
  }
  const [encoding] = rest;
  const isEncoded = typeof chunk === "string" && typeof encoding === "string" && Buffer.isEncoding(encoding);
  printer.print(stream, isEncoded ? Buffer.from(chunk, encoding) : chunk);
  const done = rest.at(-1);
  if (typeof done === "function") process.nextTick(done);
  return true;
}

function consoleOf(printer: Printer): Console {
  const into = (stream: StreamName): OutputStream => new OutputStream((chunk) => printer.print(stream, chunk));
  const made = consoles.get(printer) ?? new Console(into("stdout"), into("stderr"));
  consoles.set(printer, made);
  return made;
}
