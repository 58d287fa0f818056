// A method imports its machinery when it is first called, so that opening a set costs a host little.
import { EventEmitter } from "node:events";
import { RookeryError } from "../../bundle/errors.js";
import type { BundleIdentifier } from "../../bundle/identifier.js";
import { specTextOf } from "../../bundle/spec.js";
import type { ImportOptions } from "../loader/import-stub.js";
import type { ModuleLoader } from "../loader/module-loader.js";
import { bundleNameOf } from "../loader/specifier.js";
import type { Progress } from "../progress.js";
import type { SetRequest, SetTransition } from "./change.js";
import type { SetContext } from "./context.js";
import { announce, type PluginEvent, type PluginEvents } from "./events.js";
import { BrokenPlugins, importedWithin } from "./fit/broken.js";
import type { FoundPlugin, OutdatedPlugin, PluginSearchOptions } from "./fit/report.js";
import { readLockText } from "./lock-text.js";
import type { PackedPlugins, PluginPackOptions } from "./packing/pack.js";
import type { Plugin, PluginChange, PluginChangeEvent, PluginProblem } from "./plugin.js";
import type { SpawnedPlugin, SpawnOptions } from "./spawn/options.js";
import type { SpawnedPlugins } from "./spawn/spawned-plugins.js";
import { changeBetween, errorOf, type SetState, stateOf } from "./state.js";
import { SetTurns } from "./turns.js";

/** Tries a new set, which cannot itself be changed. To throw, or to return false, keeps the old one. */
export type PluginCheck = (candidate: PluginSet, change: PluginChangeEvent) => unknown;

export interface PluginChangeOptions {
  /** In place of the set's own. */
  readonly check?: PluginCheck | undefined;
  readonly signal?: AbortSignal | undefined;
}

export interface PluginUpdateOptions extends PluginChangeOptions {
  /** Take the newest version that fits the host, whatever the range, and make a new range around it. */
  readonly latest?: boolean | undefined;
}

interface SetHooks {
  readonly check?: PluginCheck | undefined;
  readonly onEvent?: ((event: PluginEvent) => void) | undefined;
}

type OneOrMore = string | BundleIdentifier | readonly (string | BundleIdentifier)[];

/** The plugins that one lock names. */
export class PluginSet extends EventEmitter<PluginEvents> {
  readonly #context: SetContext;
  readonly #hooks: SetHooks;
  readonly #turns: SetTurns;
  readonly #closing = new AbortController();
  readonly #broken = new BrokenPlugins();
  #state: SetState;
  #spawned: SpawnedPlugins | undefined;

  /** @internal Without `hooks`, it is a candidate for a check. */
  constructor(context: SetContext, state: SetState, hooks?: SetHooks) {
    super();
    const signal = AbortSignal.any([context.options.signal, this.#closing.signal]);
    const onProgress = (progress: Progress): void => {
      context.options.onProgress?.(progress);
      this.#tell("progress", progress);
    };
    this.#context = { ...context, options: { ...context.options, signal, onProgress } };
    this.#state = state;
    this.#hooks = hooks ?? {};
    this.#turns = new SetTurns(this.#context, { isCandidate: !hooks });
  }

  /** @internal */
  static async open(context: SetContext, hooks: SetHooks, signal: AbortSignal | undefined): Promise<PluginSet> {
    const set = new PluginSet(context, await stateOf(context, undefined), hooks);
    await set.#turns.take(signal, async (opening) => set.#adopt(await stateOf(opening, readLockText(opening.path))));
    return set;
  }

  /** The loader of the set as it is now. It searches the parent first. */
  get loader(): ModuleLoader {
    return this.#state.loader;
  }

  get problems(): readonly PluginProblem[] {
    return this.list().flatMap(({ problem }) => problem ?? []);
  }

  /** By name, and with those that cannot be loaded. */
  list(): readonly Plugin[] {
    return Array.from(this.#state.plugins.values(), (plugin) => this.#broken.marked(plugin));
  }

  get(name: string): Plugin | undefined {
    const plugin = this.#state.plugins.get(name);
    return plugin && this.#broken.marked(plugin);
  }

  /** The namespace of `name` or `name/subpath`, in the version that the set has now. */
  async import<Namespace = Record<string, unknown>>(specifier: string, options?: ImportOptions): Promise<Namespace> {
    return this.#noting(specifier, this.#loaderFor(specifier).import<Namespace>(specifier, options));
  }

  require(specifier: string): unknown {
    return this.#loaderFor(specifier).require(specifier);
  }

  /** Imports every plugin. One that fails, or takes more than `timeoutMs` (30 s), never stops the others. */
  async importAll<Namespace = Record<string, unknown>>({
    timeoutMs,
  }: { readonly timeoutMs?: number | undefined } = {}): Promise<{
    loaded: Map<string, Namespace>;
    failed: Map<string, unknown>;
  }> {
    const names = [...this.#state.plugins.keys()];
    const outcomes = await Promise.allSettled(
      names.map((name) => this.#noting(name, importedWithin(this.import<Namespace>(name), timeoutMs))),
    );
    const [loaded, failed] = [new Map<string, Namespace>(), new Map<string, unknown>()];
    for (const [index, name] of names.entries()) {
      const outcome = outcomes[index];
      if (outcome?.status === "fulfilled") loaded.set(name, outcome.value);
      else failed.set(name, outcome?.reason);
    }
    return { loaded, failed };
  }

  /** Loads a plugin in a child process or a worker, and gives its exports as async functions. They follow each update. */
  async spawn<Exports = Record<string, (...values: unknown[]) => unknown>>(
    specifier: string,
    options: SpawnOptions = {},
  ): Promise<SpawnedPlugin<Exports>> {
    const spawner = await this.#spawner();
    return (await spawner.spawn(this.#state, specifier, options)) as SpawnedPlugin<Exports>;
  }

  /** Ends what `spawn` gave, or all that were spawned of that name, and so frees their memory. */
  async stop(spawned: object | string): Promise<void> {
    await (await this.#spawner()).stop(spawned);
  }

  /** Adds plugins, or gives them another range. The others stay at their versions. */
  async add(specs: OneOrMore, options: PluginChangeOptions = {}): Promise<PluginChange> {
    return this.#change({ action: "add", texts: textsIn(specs) }, options);
  }

  async remove(names: string | readonly string[], options: PluginChangeOptions = {}): Promise<PluginChange> {
    return this.#change({ action: "remove", texts: textsIn(names) }, options);
  }

  /** Moves these plugins, by default all, to their best versions. `NAME@RANGE` also replaces the range. */
  update(specs?: OneOrMore, options?: PluginUpdateOptions): Promise<PluginChange>;
  update(options: PluginUpdateOptions): Promise<PluginChange>;
  async update(first: OneOrMore | PluginUpdateOptions = [], second: PluginUpdateOptions = {}): Promise<PluginChange> {
    const [specs, options] = isOptions(first) ? [[], first] : [first, second];
    return this.#change({ action: "update", texts: textsIn(specs), latest: options.latest ?? false }, options);
  }

  /** Returns to the set before the last change. That is a change too, so a second rollback undoes the first. */
  rollback(options: PluginChangeOptions = {}): Promise<PluginChange> {
    return this.#change({ action: "rollback" }, options);
  }

  /** Writes the lock and its tarballs to one file, for a machine with no network. The tarballs are downloaded anew. */
  pack(file: string | URL, options: PluginPackOptions = {}): Promise<PackedPlugins> {
    return this.#turns.take(options.signal, async (context) => {
      const { packSet } = await import("./packing/pack.js");
      return packSet(context, file, options);
    });
  }

  /** Replaces the set with one that `pack` wrote. It makes no request. */
  unpack(file: string | URL, options: PluginChangeOptions = {}): Promise<PluginChange> {
    return this.#change({ action: "unpack", file }, options);
  }

  /** The plugins that are behind or do not fit, each with the newest version that fits this host. An outage rejects. */
  async outdated({ signal }: Pick<PluginChangeOptions, "signal"> = {}): Promise<OutdatedPlugin[]> {
    const { outdatedPlugins } = await import("./fit/outdated.js");
    return this.#turns.query(signal, (context) => outdatedPlugins(this.list(), context));
  }

  /** The plugins that the storages have, each with whether it fits this host. A text alone is the keyword. */
  async search(query: PluginSearchOptions | string = {}): Promise<FoundPlugin[]> {
    const { searchPlugins } = await import("./fit/search.js");
    const signal = typeof query === "string" ? undefined : query.signal;
    return this.#turns.query(signal, (context) => searchPlugins(query, new Set(this.#state.plugins.keys()), context));
  }

  /** Takes up what another process has changed, and tries again to get what was unavailable. */
  refresh({ signal }: Pick<PluginChangeOptions, "signal"> = {}): Promise<PluginChange> {
    return this.#turns.take(signal, async (context) => {
      const [text, known] = [readLockText(context.path), this.#state];
      return this.#moveTo(text === known.text && known.isFinal ? known : await stateOf(context, text), "refresh");
    });
  }

  /** Fails the changes under way, and stops what was spawned. What was imported goes on working. */
  async close(): Promise<void> {
    this.#closing.abort(new RookeryError("INVALID_CONFIGURATION", `The set of ${this.#context.path} is closed`));
    await Promise.all([this.#turns.ended, this.#spawned?.stopAll()]);
  }

  async #spawner(): Promise<SpawnedPlugins> {
    const { SpawnedPlugins } = await import("./spawn/spawned-plugins.js");
    return (this.#spawned ??= new SpawnedPlugins(this.#context, (exit) => this.#tell("exit", exit)));
  }

  #loaderFor(specifier: string): ModuleLoader {
    const name = typeof specifier === "string" ? bundleNameOf(specifier) : undefined;
    const problem = name === undefined ? undefined : this.#state.plugins.get(name)?.problem;
    if (problem) throw errorOf(problem);
    return this.loader;
  }

  /** A failed import of a plugin's main entry becomes its problem. */
  async #noting<Namespace>(specifier: string, importing: Promise<Namespace>): Promise<Namespace> {
    const plugin = this.#state.plugins.get(specifier);
    try {
      const namespace = await importing;
      if (plugin) this.#broken.forget(plugin);
      return namespace;
    } catch (error) {
      const problem = plugin && this.#broken.note(plugin, error);
      if (problem) this.#report(problem);
      throw error;
    }
  }

  #report(problem: PluginProblem): void {
    this.#context.options.onWarning(problem.message);
    this.#tell("problem", problem);
  }

  #change(request: SetRequest, { check = this.#hooks.check, signal }: PluginChangeOptions): Promise<PluginChange> {
    const { action } = request;
    return this.#turns.take(signal, async (context) => {
      const { changeSet } = await import("./change.js");
      try {
        const { before, after } = await changeSet(context, this.#state, request, async (transition) => {
          if (check) await this.#check(check, context, transition, action);
          await this.#spawned?.prepare(transition.after);
        });
        if (before !== this.#state) this.#adopt(before, "refresh");
        return await this.#moveTo(after, action);
      } finally {
        this.#spawned?.discardPrepared();
      }
    });
  }

  async #moveTo(state: SetState, action: PluginChangeEvent["action"]): Promise<PluginChange> {
    const following = this.#spawned?.follow(state);
    const change = this.#adopt(state, action);
    await following;
    return change;
  }

  async #check(
    check: PluginCheck,
    context: SetContext,
    { before, after }: SetTransition,
    action: PluginChangeEvent["action"],
  ): Promise<void> {
    const { path, options } = context;
    this.#tell("progress", { step: "checking", subject: path, count: 1, total: 1 });
    const candidate = new PluginSet(context, after);
    try {
      const change = { action, ...changeBetween(before, after) };
      const verdict = await this.#turns.whileChecking(() => check(candidate, change), options.signal);
      if (verdict === false)
        throw new RookeryError("CONFLICT", `The check refused the new set, so ${path} is as it was`);
    } finally {
      await candidate.close();
    }
  }

  /** Every new state comes through here. The first has no `action`. */
  #adopt(state: SetState, action?: PluginChangeEvent["action"]): PluginChange {
    const { onWarning } = this.#context.options;
    const old = this.#state;
    const change = changeBetween(old, state);
    this.#state = state;
    for (const warning of state.warnings) if (!old.warnings.includes(warning)) onWarning(warning);
    for (const problem of state.problems) {
      if (!old.problems.some(({ message }) => message === problem.message)) this.#report(problem);
    }
    if (action && (state.text !== old.text || change.updated.length > 0)) this.#tell("change", { action, ...change });
    return change;
  }

  #tell<Type extends keyof PluginEvents>(type: Type, detail: PluginEvents[Type][0]): void {
    const { onWarning } = this.#context.options;
    announce({ emitter: this, onEvent: this.#hooks.onEvent, onWarning }, type, detail);
  }
}

function textsIn(specs: OneOrMore): string[] {
  return [specs].flat().map(specTextOf);
}

function isOptions(value: unknown): value is PluginUpdateOptions {
  return typeof value === "object" && value !== null && Object.getPrototypeOf(value) === Object.prototype;
}
