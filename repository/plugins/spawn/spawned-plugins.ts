import { describeValue, messageOf, quote, RookeryError } from "../../../bundle/errors.js";
import { splitSubpath } from "../../loader/specifier.js";
import type { SetContext } from "../context.js";
import { errorOf, type SetState } from "../state.js";
import type { PluginInstance } from "./instance.js";
import { type PluginExit, type PluginLocation, type SpawnOptions, spawnSettingsOf } from "./options.js";
import { PluginSupervisor } from "./supervisor.js";

/** How long the calls under way may go on, once the host has said to stop. */
const GRACE_MS = 5000;

/** The plugins that one set has spawned, which follow its changes. */
export class SpawnedPlugins {
  readonly #supervisors = new Set<PluginSupervisor>();
  /** All that `spawn` has given, since one may be stopped twice. */
  readonly #handles = new WeakSet<object>();
  /** The new versions that have been started for a change which is not kept yet. */
  readonly #prepared = new Map<PluginSupervisor, PluginInstance>();

  constructor(
    private readonly context: SetContext,
    private readonly onExit: (exit: PluginExit) => void,
  ) {}

  async spawn(state: SetState, specifier: string, options: SpawnOptions): Promise<object> {
    this.context.options.signal.throwIfAborted();
    if (typeof specifier !== "string") {
      throw new RookeryError("INVALID_CONFIGURATION", `spawn takes a plugin's name, not ${describeValue(specifier)}`);
    }
    const [name, subpath] = splitSubpath(specifier);
    const { cwd, home } = this.context.project.configuration;
    const settings = spawnSettingsOf(options, { cwd, home }, this.context.options.onWarning);
    const supervisor = new PluginSupervisor(locationIn(state, name), subpath, settings, this.onExit);
    this.#supervisors.add(supervisor);
    try {
      await supervisor.ready();
    } catch (error) {
      await this.#stop(supervisor, "did not start", 0);
      throw error;
    }
    this.#handles.add(supervisor.handle);
    return supervisor.handle;
  }

  /** Starts the new versions before a change is kept, so that one which cannot start fails the change. */
  async prepare(state: SetState): Promise<void> {
    const starting = this.#behind(state).map(async ([supervisor, location]) => {
      try {
        this.#prepared.set(supervisor, await supervisor.start(location));
      } catch (error) {
        // A stop cuts the start short, which says nothing of the new version.
        if (!supervisor.isStopped) throw error;
      }
    });
    for (const outcome of await Promise.allSettled(starting)) if (outcome.status === "rejected") throw outcome.reason;
  }

  discardPrepared(): void {
    for (const instance of this.#prepared.values()) instance.drain();
    this.#prepared.clear();
  }

  /** Sends new calls to this set's versions. What was prepared takes over at once. */
  async follow(state: SetState): Promise<void> {
    for (const supervisor of this.#supervisors) {
      // Not awaited: a call under way may be the one that has asked the host for this change.
      if (!state.plugins.has(supervisor.location.name)) void this.#stop(supervisor, "was removed from the set");
    }
    const swaps = this.#behind(state).map(async ([supervisor, location]) => {
      const prepared = this.#prepared.get(supervisor);
      this.#prepared.delete(supervisor);
      try {
        supervisor.adopt(prepared ?? (await supervisor.start(location)));
      } catch (error) {
        if (supervisor.isStopped) return;
        const [failed, kept] = [`${location.name}@${location.version}`, supervisor.location.version];
        this.context.options.onWarning(`${failed} did not start, so calls still go to ${kept}: ${messageOf(error)}`);
      }
    });
    await Promise.all(swaps);
  }

  /** Stops what `spawn` gave, or all that were spawned of a plugin. */
  async stop(which: object | string): Promise<void> {
    if (typeof which !== "string" && !this.#handles.has(which)) {
      const given = which instanceof Promise ? "a promise" : describeValue(which);
      throw new RookeryError("INVALID_CONFIGURATION", `stop takes a name, or what this set has spawned, not ${given}`);
    }
    const name = typeof which === "string" ? splitSubpath(which)[0] : undefined;
    await this.stopAll(({ handle, location }) => handle === which || location.name === name);
  }

  async stopAll(isChosen: (supervisor: PluginSupervisor) => boolean = () => true): Promise<void> {
    const chosen = [...this.#supervisors].filter(isChosen);
    await Promise.all(chosen.map((supervisor) => this.#stop(supervisor, "was stopped", GRACE_MS)));
  }

  async #stop(supervisor: PluginSupervisor, reason: string, graceMs?: number): Promise<void> {
    await supervisor.stop(reason, graceMs);
    this.#supervisors.delete(supervisor);
  }

  /** Those that run other files than the set has. One that the set cannot load goes on as it is. */
  #behind(state: SetState): [PluginSupervisor, PluginLocation][] {
    return [...this.#supervisors].flatMap((supervisor): [PluginSupervisor, PluginLocation][] => {
      const { name, folder } = supervisor.location;
      const plugin = state.plugins.get(name);
      const isBehind = plugin && !plugin.problem && plugin.folder !== folder && !supervisor.isStopped;
      return isBehind ? [[supervisor, locationIn(state, name)]] : [];
    });
  }
}

function locationIn({ plugins }: SetState, name: string): PluginLocation {
  const plugin = plugins.get(name);
  if (plugin?.problem) throw errorOf(plugin.problem);
  if (plugin?.folder === undefined) throw new RookeryError("NOT_IN_LOADER", `${quote(name)} is no plugin of this set`);
  return { name, version: plugin.version, folder: plugin.folder };
}
