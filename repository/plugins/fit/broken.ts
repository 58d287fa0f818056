import { messageOf, RookeryError } from "../../../bundle/errors.js";
import type { Plugin, PluginProblem } from "../plugin.js";

const MAX_TIMER_MS = 2 ** 31 - 1;

/** The plugins whose import has failed in this process. Each is known by its folder, so another version starts clean. */
export class BrokenPlugins {
  readonly #problems = new Map<string | undefined, PluginProblem>();

  /** Undefined if it was known to have a problem. */
  note({ name, version, folder, problem }: Plugin, error: unknown): PluginProblem | undefined {
    if (problem ?? this.#problems.has(folder)) return undefined;
    const message = `${name}@${version} cannot be imported: ${messageOf(error)}`;
    const noted = { name, version, kind: "broken", code: "DATA_UNUSABLE", message, fitting: undefined } as const;
    this.#problems.set(folder, noted);
    return noted;
  }

  forget({ folder }: Plugin): void {
    this.#problems.delete(folder);
  }

  /** The plugin, with its problem if it has failed. */
  marked(plugin: Plugin): Plugin {
    const problem = this.#problems.get(plugin.folder);
    if (!problem) return plugin;
    // Spreading would read the manifest, which may be what is broken.
    return Object.defineProperties({ problem }, Object.getOwnPropertyDescriptors(plugin)) as Plugin;
  }
}

/** A module may await something for ever. */
export function importedWithin<Namespace>(importing: Promise<Namespace>, timeoutMs = 30_000): Promise<Namespace> {
  return new Promise((resolve, reject) => {
    const giveUp = (): void => reject(new RookeryError("DATA_UNUSABLE", `It did not load within ${timeoutMs} ms`));
    const timer = setTimeout(giveUp, Math.min(timeoutMs, MAX_TIMER_MS));
    void importing.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}
