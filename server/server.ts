import type { Instance } from "./instance.js";
import { type Log, serverLog } from "./log.js";
import type { ServerOptions } from "./options.js";
import { readSettings, type Settings } from "./settings/settings.js";
import { objectSource } from "./settings/sources.js";
import { lentTokenWarning } from "./settings/warning.js";

export interface RunningServer {
  /** Where it listens, such as `http://127.0.0.1:4873`. */
  readonly url: string;
  /** The administrator's token, if this start had to make one. Only its hash is stored, so it cannot be read later. */
  readonly generatedAdminToken: string | undefined;
  /** Stops listening, lets the requests under way finish, and closes the catalog with all its files. */
  close(): Promise<void>;
}

type Hooks = Pick<ServerOptions, "log" | "onError">;

/** Starts a bundle server, and resolves once it listens. */
export async function startServer({ log, onError, ...options }: ServerOptions): Promise<RunningServer> {
  return startWithSettings(readSettings([objectSource(options, "options")]), { log, onError });
}

export async function startWithSettings(settings: Settings, hooks: Hooks): Promise<RunningServer> {
  const log = serverLog(settings, hooks.log);
  const instance = await open(settings, log, hooks);

  let closing: Promise<void> | undefined;
  function stop(): Promise<void> {
    log.info("stopping");
    return instance.close();
  }

  try {
    const url = await instance.listen(settings.port);
    // Tokens come last, so that a failed start neither revokes a token nor generates one that nobody sees.
    const generatedAdminToken = await instance.admitAdministrator();
    const warning = lentTokenWarning(settings);
    if (warning !== undefined) log.warn(warning);
    log.info({ url, data: settings.data, private: settings.private }, "listening");
    return { url, generatedAdminToken, close: () => (closing ??= stop()) };
  } catch (error) {
    await instance.close();
    throw error;
  }
}

/** Imports lazily, so that the primary process of several workers never loads the code that serves requests. */
async function open(settings: Settings, log: Log, { log: destination, onError }: Hooks): Promise<Instance> {
  if (settings.workers === 1) {
    const { openInstance } = await import("./instance.js");
    return openInstance(settings, { log, onError });
  }
  const { ProcessPool } = await import("./workers/process-pool.js");
  return ProcessPool.open(settings, { log, destination, onError });
}
