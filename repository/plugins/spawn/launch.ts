import { entryPointPath } from "../../../concurrency/entry-point.js";
import { permissionFlags } from "../permissions/flags.js";
import type { PluginLocation, SpawnSettings } from "./options.js";

/** What a plugin's process or worker is started with. */
export interface PluginLaunch {
  /** One file, which imports only Node's modules and the plugin. */
  readonly entry: string;
  readonly execArgv: string[];
  readonly env: NodeJS.ProcessEnv;
  /** To call when it has ended. */
  readonly release?: (() => void) | undefined;
}

/** None of the host's flags is passed on: `--inspect` would take its port, and `-e` or a loader would run its code. */
export function launchOf({ folder }: PluginLocation, settings: SpawnSettings): PluginLaunch {
  const { mode, memoryMb, permitted, variables, home } = settings;
  // The flag lets the child resolve from the plugin's folder. Resolving here would fill Node's caches with each version.
  const execArgv = ["--experimental-import-meta-resolve"];
  if (mode !== "worker" && memoryMb !== undefined) execArgv.push(`--max-old-space-size=${String(memoryMb)}`);
  const env = { ...(variables ?? process.env) };
  if (!variables) delete env.NODE_OPTIONS;
  const entry = entryPointPath("repository/plugins/spawn/child.cjs");
  const flags = permitted && permissionFlags(permitted, { home, folder, entry });
  return { entry, execArgv: [...execArgv, ...(flags?.execArgv ?? [])], env, release: flags?.release };
}
