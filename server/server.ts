import { createApp } from "./http/app.js";
import { listen, type Listener } from "./http/listener.js";
import { createLog } from "./log.js";
import type { ServerOptions } from "./options.js";
import { closeServices, openServices } from "./services.js";
import { readSettings, type Settings } from "./settings/settings.js";
import { objectSource } from "./settings/sources.js";

export interface RunningServer {
  /** Where it listens, such as `http://127.0.0.1:4873`. */
  readonly url: string;
  /** The administrator's token, if this start had to make one. It cannot be had again. */
  readonly generatedAdminToken: string | undefined;
  /** Stops listening, lets the requests under way finish, and closes the catalog. */
  close(): Promise<void>;
}

/** Starts a bundle server, and resolves once it listens. */
export async function startServer({ log, onError, ...options }: ServerOptions): Promise<RunningServer> {
  return startWithSettings(readSettings([objectSource(options, "options")]), { log, onError });
}

export async function startWithSettings(
  settings: Settings,
  reporting: Pick<ServerOptions, "log" | "onError">,
): Promise<RunningServer> {
  const { adminToken, upstream, logLevel } = settings;
  const log = createLog(logLevel, reporting.log, [adminToken, upstream?.token]);
  const services = await openServices(settings, log);

  let listener: Listener | undefined;
  let closing: Promise<void> | undefined;
  async function stop(): Promise<void> {
    if (listener) log.info("stopping");
    await listener?.close();
    await closeServices(services);
  }
  const close = (): Promise<void> => (closing ??= stop());

  try {
    listener = await listen(createApp(services, reporting.onError), settings);
    // Tokens come last, so that a start that fails neither retires one nor makes one that nobody gets to see.
    if (adminToken !== undefined) await services.accounts.configureAdministrator(adminToken);
    const generatedAdminToken = await services.accounts.generateFirst();
    log.info({ url: listener.url, data: settings.data, private: settings.private }, "listening");
    return { url: listener.url, generatedAdminToken, close };
  } catch (error) {
    await close();
    throw error;
  }
}
