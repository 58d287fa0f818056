import { messageOf, RookeryError } from "../../../bundle/errors.js";
import { unpackThrown } from "../../../concurrency/thrown.js";
import type { AnyFunction, PackedArguments } from "./callbacks.js";
import { launchOf } from "./launch.js";
import { membersOf } from "./members.js";
import type { PluginLocation, SpawnSettings } from "./options.js";
import {
  type CallOutcome,
  cloneFrom,
  connect,
  type PluginConnection,
  outcomeOf,
  type PluginHostSide,
  type PluginSide,
  replay,
} from "./protocol.js";
import { type Runner, type RunnerEnd, startProcess, startWorker } from "./runner.js";

/** How long a plugin's `exit` listeners may run. */
const EXIT_MS = 1000;
/** Node takes a longer delay for 1 ms. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** One run of one version, from its start to its end. It keeps the host alive only while something waits for it. */
export class PluginInstance {
  /** Resolves, once its memory is free, with its first failure. */
  readonly ended: Promise<Error | undefined>;
  exports: readonly string[] = [];
  /** When it crashed or ran past a limit. From then on it must get no calls. */
  failedAt: number | undefined;
  readonly #label: string;
  readonly #runner: Runner;
  readonly #plugin: PluginConnection<PluginSide, PluginHostSide>;
  readonly #functions: ReadonlyMap<string, AnyFunction>;
  readonly #callbacks = new Map<number, AnyFunction>();
  /** What rejects each request under way. */
  readonly #pending = new Set<(error: Error) => void>();
  #state: "open" | "draining" | "ending" = "open";
  #failure: Error | undefined;
  #exitTimer: NodeJS.Timeout | undefined;

  constructor(
    readonly location: PluginLocation,
    private readonly settings: SpawnSettings,
  ) {
    this.#label = `${location.name}@${location.version}`;
    this.#functions = membersOf(settings.functions ?? {});
    const start = settings.mode === "worker" ? startWorker : startProcess;
    const launch = launchOf(location, settings);
    this.#runner = start(launch, this.#label, settings.memoryMb);
    const crash = (error: unknown): void => this.#abort(this.#errorFor({ kind: "error", error }));
    this.#plugin = connect<PluginSide, PluginHostSide>(
      this.#runner.wire,
      {
        call: (target, values) => this.#serve(target, values),
        crash: (uncaught) => crash(unpackThrown(uncaught, { keepClass: true })),
      },
      crash,
    );
    this.ended = this.#runner.ended.then((end) => {
      launch.release?.();
      this.#abort(this.#errorFor(end));
      clearTimeout(this.#exitTimer);
      return this.#failure;
    });
  }

  get isBusy(): boolean {
    return this.#pending.size > 0;
  }

  /** Imports the plugin. If that fails, the instance has ended. */
  async load(subpath: string): Promise<void> {
    try {
      const answer = this.#plugin.$call("load", this.location.folder, subpath, [...this.#functions.keys()]);
      this.exports = replay(await this.#within(this.settings.startTimeoutMs, "start", answer)) as string[];
    } catch (error) {
      this.#abort(error as Error);
      await this.ended;
      throw error;
    }
  }

  /** Rejects only if the plugin gave no answer. */
  async call(name: string, { bytes, callbacks }: PackedArguments): Promise<CallOutcome> {
    for (const [number, callback] of callbacks) this.#callbacks.set(number, callback);
    try {
      const answer = this.#plugin.$call("call", name, bytes, callbacks.size > 0);
      return await this.#within(this.settings.timeoutMs, `finish ${name}`, answer);
    } finally {
      for (const number of callbacks.keys()) this.#callbacks.delete(number);
    }
  }

  /** Ends it as soon as no call is under way. */
  drain(): void {
    if (this.#state === "open") this.#state = "draining";
    if (this.#state === "ending" || this.isBusy) return;
    this.#state = "ending";
    void this.#plugin.$callEvent("exit");
    this.#killAfter(EXIT_MS);
  }

  /** Ends it now, and rejects the calls under way. */
  kill(reason: Error): void {
    if (this.#state === "ending") return;
    this.#state = "ending";
    for (const reject of this.#pending) reject(reason);
    this.#killAfter(0);
  }

  #abort(failure: Error): void {
    if (this.#state !== "ending") this.#fail(failure);
    this.kill(failure);
  }

  #fail(failure: Error): void {
    this.#failure ??= failure;
    this.failedAt ??= performance.now();
  }

  /** The timer repeats, to keep the host alive until the end is seen. */
  #killAfter(delayMs: number): void {
    if (delayMs === 0) this.#runner.kill();
    this.#exitTimer = setInterval(() => this.#runner.kill(), delayMs || EXIT_MS);
  }

  async #within(limitMs: number, doing: string, answer: Promise<CallOutcome>): Promise<CallOutcome> {
    let reject!: (error: Error) => void;
    const interrupted = new Promise<never>((_, rejectWith) => (reject = rejectWith));
    let verdict: NodeJS.Immediate | undefined;
    const expire = (): void => {
      const error = new RookeryError("PLUGIN_TIMEOUT", `${this.#label} did not ${doing} within ${String(limitMs)} ms`);
      this.#fail(error);
      // It may be in an endless loop, or only this call may hang. The other calls keep their own time.
      if (this.#pending.size === 1) this.kill(error);
      else this.drain();
      reject(error);
    };
    // If it was the host that was busy, the answer is waiting to be read.
    const timer = setTimeout(() => (verdict = setImmediate(expire)), Math.min(limitMs, LONGEST_TIMER_MS));
    this.#pending.add(reject);
    try {
      return await Promise.race([answer, interrupted]);
    } finally {
      clearTimeout(timer);
      clearImmediate(verdict);
      this.#pending.delete(reject);
      if (this.#state === "draining") this.drain();
    }
  }

  async #serve(target: string | number, values: Uint8Array): Promise<CallOutcome | undefined> {
    const isNamed = typeof target === "string";
    const served = isNamed ? this.#functions.get(target) : this.#callbacks.get(target);
    return served && outcomeOf(isNamed ? target : "a callback", () => served(...(cloneFrom(values) as unknown[])));
  }

  #errorFor(end: RunnerEnd): RookeryError {
    const label = this.#label;
    switch (end.kind) {
      case "exit":
        return new RookeryError("PLUGIN_EXITED", `${label} exited with status ${String(end.status)}`);
      case "signal":
        return new RookeryError("PLUGIN_CRASHED", `${label} crashed: it was ended by ${end.signal}`);
      case "error":
        return new RookeryError("PLUGIN_CRASHED", `${label} crashed: ${messageOf(end.error)}`, { cause: end.error });
      case "memory": {
        const { memoryMb } = this.settings;
        const limit = memoryMb === undefined ? "" : `, with a limit of ${String(memoryMb)} MB`;
        return new RookeryError("PLUGIN_OUT_OF_MEMORY", `${label} ran out of memory${limit}`);
      }
    }
  }
}
