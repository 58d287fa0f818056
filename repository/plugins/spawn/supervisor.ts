import { setTimeout as delay } from "node:timers/promises";
import { RookeryError } from "../../../bundle/errors.js";
import { packArguments } from "./callbacks.js";
import { PluginInstance } from "./instance.js";
import type { PluginExit, PluginLocation, SpawnSettings } from "./options.js";
import { replay } from "./protocol.js";

const FIRST_BACK_OFF_MS = 100;
const LONGEST_BACK_OFF_MS = 10_000;

/** Keeps one spawned plugin callable, through crashes and changes of version. */
export class PluginSupervisor {
  /** What the host holds: a function for each export of the current version. */
  readonly handle: Record<string, unknown> = {};
  /** All that have not ended: the current one, those that drain, and one that is about to take over. */
  readonly #instances = new Set<PluginInstance>();
  #current: PluginInstance | undefined;
  #restart: Promise<void> | undefined;
  /** Cuts the back-off short. */
  #wake: AbortController | undefined;
  /** Failures since a call was last answered. */
  #failures = 0;
  #lastFailureAt = 0;
  /** Calls that were made, and wait for an instance or its answer. */
  readonly #calls = new Set<Promise<unknown>>();
  #stopped: RookeryError | undefined;
  #isOver = false;

  constructor(
    public location: PluginLocation,
    private readonly subpath: string,
    private readonly settings: SpawnSettings,
    private readonly onExit: (exit: PluginExit) => void,
  ) {}

  get isStopped(): boolean {
    return this.#stopped !== undefined;
  }

  /** Resolves when an instance takes calls. */
  async ready(): Promise<void> {
    while (!this.#healthy()) await this.#revive();
  }

  /** Starts a version beside the current one. It gets no calls until it is adopted. */
  async start(location: PluginLocation): Promise<PluginInstance> {
    if (this.#stopped && this.#isOver) throw this.#stopped;
    const instance = new PluginInstance(location, this.settings);
    this.#instances.add(instance);
    void instance.ended.then((error) => {
      this.#instances.delete(instance);
      this.onExit({ name: location.name, version: location.version, ...(error && { error }) });
    });
    await instance.load(this.subpath);
    return instance;
  }

  /** From now on, calls go to this instance. */
  adopt(instance: PluginInstance): void {
    if (this.#isOver) {
      instance.drain();
      return;
    }
    if (instance.location.folder !== this.location.folder) this.#failures = 0;
    this.#current?.drain();
    this.#current = instance;
    this.location = instance.location;
    this.#wake?.abort();
    const names = new Set(instance.exports);
    for (const name of Object.keys(this.handle)) if (!names.delete(name)) Reflect.deleteProperty(this.handle, name);
    for (const name of names) {
      const value = (...values: unknown[]): Promise<unknown> => this.#accept(name, values);
      Object.defineProperty(this.handle, name, { value, enumerable: true, configurable: true, writable: true });
    }
  }

  /** Refuses new calls, and gives those under way this long to finish. Resolves when every instance has ended. */
  async stop(reason: string, graceMs?: number): Promise<void> {
    const stopped = (this.#stopped ??= new RookeryError("PLUGIN_STOPPED", `${this.location.name} ${reason}`));
    const end = (): void => {
      this.#isOver = true;
      this.#wake?.abort();
      for (const instance of this.#instances) {
        if (instance.isBusy) instance.kill(stopped);
        else instance.drain();
      }
    };
    const timer = graceMs === undefined ? undefined : setTimeout(end, graceMs);
    await Promise.allSettled(this.#calls);
    clearTimeout(timer);
    end();
    await Promise.all([...this.#instances].map(({ ended }) => ended));
  }

  async #accept(name: string, values: unknown[]): Promise<unknown> {
    if (this.#stopped) throw new RookeryError("PLUGIN_STOPPED", this.#stopped.message);
    const call = this.#call(name, values);
    this.#calls.add(call);
    try {
      return await call;
    } finally {
      this.#calls.delete(call);
    }
  }

  async #call(name: string, values: unknown[]): Promise<unknown> {
    const packed = packArguments(name, values);
    let instance;
    // Nothing is awaited between the choice of an instance and the call, so no swap can come between them.
    while (!(instance = this.#healthy())) await this.#revive();
    const outcome = await instance.call(name, packed);
    if (instance === this.#current && instance.failedAt === undefined) this.#failures = 0;
    return replay(outcome);
  }

  #healthy(): PluginInstance | undefined {
    if (this.#stopped && this.#isOver) throw this.#stopped;
    const failedAt = this.#current?.failedAt;
    if (failedAt !== undefined) {
      this.#current = undefined;
      this.#countFailure(failedAt);
    }
    return this.#current;
  }

  #countFailure(time: number): void {
    this.#failures++;
    this.#lastFailureAt = time;
  }

  /** All the calls that wait share one attempt, and its failure. */
  #revive(): Promise<void> {
    return (this.#restart ??= this.#startAgain().finally(() => (this.#restart = undefined)));
  }

  async #startAgain(): Promise<void> {
    if (this.#failures > 0) {
      const backOffMs = Math.min(FIRST_BACK_OFF_MS * 2 ** (this.#failures - 1), LONGEST_BACK_OFF_MS);
      const { signal } = (this.#wake = new AbortController());
      const leftMs = Math.max(0, this.#lastFailureAt + backOffMs - performance.now());
      await delay(leftMs, undefined, { signal }).catch(() => undefined);
    }
    // Here and below, an update may have brought an instance meanwhile.
    if (this.#healthy()) return;
    const { location } = this;
    try {
      const instance = await this.start(location);
      if (this.location !== location) instance.drain();
      else if (instance.failedAt === undefined) this.adopt(instance);
      else throw (await instance.ended) as Error;
    } catch (error) {
      if (this.location !== location) return;
      this.#countFailure(performance.now());
      throw error;
    }
  }
}
