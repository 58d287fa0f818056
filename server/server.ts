import type { IncomingMessage, ServerResponse } from "node:http";
import { messageOf } from "../bundle/errors.js";
import { configurationError } from "../configuration/errors.js";
import type { Instance } from "./instance.js";
import { type Log, serverLog } from "./log.js";
import { type HandlerOptions, LISTENER_OPTIONS, type ServerOptions } from "./options.js";
import { reloadable } from "./settings/reload.js";
import { readSettings, type Settings } from "./settings/settings.js";
import { objectSource } from "./settings/sources.js";
import { warningsAbout } from "./settings/warning.js";

export interface RunningServer {
  /** Where it listens, such as `http://127.0.0.1:4873`. */
  readonly url: string;
  /** The administrator's token, if this start had to make one. Only its hash is stored, so it cannot be read later. */
  readonly generatedAdminToken: string | undefined;
  /** Stops listening, lets the requests under way finish, and closes the catalog with all its files. */
  close(): Promise<void>;
}

/** Answers every request that it is given, for `app.use(path, handler)` of express or `createServer` of `node:http`. */
export interface ServerHandler {
  (request: IncomingMessage, response: ServerResponse): void;
  /** The administrator's token, if this start had to make one. Only its hash is stored, so it cannot be read later. */
  readonly generatedAdminToken: string | undefined;
  /** Lets the requests under way finish, answers later ones with 503, and closes the catalog with all its files. */
  close(): Promise<void>;
}

/** @internal */
export interface ReloadableServer {
  readonly server: RunningServer;
  /** Takes the settings that `read` gives. It never rejects: if they are bad, it logs why, and keeps the old ones. */
  readonly reload: (read: () => Promise<Settings>) => Promise<void>;
}

type Hooks = Pick<ServerOptions, "log" | "onError">;

/** Starts a bundle server, and resolves once it listens. */
export async function startServer({ log, onError, ...options }: ServerOptions): Promise<RunningServer> {
  return (await startWithSettings(readSettings([objectSource(options, "options")]), { log, onError })).server;
}

/** Opens a bundle server that does not listen, for a program to mount in its own. */
export async function createHandler({ log: destination, onError, ...options }: HandlerOptions): Promise<ServerHandler> {
  const source = objectSource(options, "options");
  const refused = LISTENER_OPTIONS.filter((key) => source(key) !== undefined);
  if (refused.length > 0) {
    const hint = "Set that on the server that mounts the handler, or use startServer.";
    throw configurationError(`A handler does not listen, so it cannot obey ${refused.join(", ")}`, hint);
  }
  const settings = readSettings([source]);
  const log = serverLog(settings, destination);
  const { openResponder } = await import("./responder.js");
  const responder = await openResponder(settings, { log, onError });
  return Object.assign(responder.handle, await putInService(responder, settings, log));
}

/** @internal */
export async function startWithSettings(settings: Settings, hooks: Hooks): Promise<ReloadableServer> {
  let log = serverLog(settings, hooks.log);
  const instance = await open(settings, log, hooks);
  const url = await closingOnFailure(instance, instance.listen(settings.port));
  const { generatedAdminToken, close } = await putInService(instance, settings, log);
  log.info({ url, data: settings.data, private: settings.private }, "listening");

  /** Undefined once it is told to stop. */
  let running: Settings | undefined = settings;
  let reloads = Promise.resolve();

  async function reload(read: () => Promise<Settings>): Promise<void> {
    const before = running;
    if (!before) return;
    const { settings: next, deferred } = reloadable(before, await read());
    const nextLog = serverLog(next, hooks.log);
    await instance.reload(next, nextLog);
    log = nextLog;
    running &&= next;
    for (const warning of warningsAbout(next)) log.warn(warning);
    if (deferred.length > 0) log.warn(`These settings keep their old values until a restart: ${deferred.join(", ")}`);
    if (next.adminToken !== undefined && next.adminToken !== before.adminToken) {
      await instance.admitAdministrator().catch((err: unknown) => {
        running &&= { ...next, adminToken: before.adminToken };
        log.error({ err }, "The new adminToken could not be stored, so the old one still holds");
      });
    }
    log.info("reloaded");
  }

  function keepSettings(error: unknown): void {
    log.error({ cause: messageOf(error) }, "The new settings cannot be used, so the old ones stay");
  }

  function stop(): Promise<void> {
    running = undefined;
    return reloads.then(close);
  }

  return {
    server: { url, generatedAdminToken, close: stop },
    reload: (read) => (reloads = reloads.then(() => reload(read)).catch(keepSettings)),
  };
}

/** The last step of a start, so that one that fails neither revokes a token nor generates one that nobody sees. */
async function putInService(
  instance: Omit<Instance, "listen">,
  settings: Settings,
  log: Log,
): Promise<Omit<RunningServer, "url">> {
  const generatedAdminToken = await closingOnFailure(instance, instance.admitAdministrator());
  for (const warning of warningsAbout(settings)) log.warn(warning);

  let closing: Promise<void> | undefined;
  function stop(): Promise<void> {
    log.info("stopping");
    return instance.close();
  }
  return { generatedAdminToken, close: () => (closing ??= stop()) };
}

async function closingOnFailure<T>(instance: Pick<Instance, "close">, step: Promise<T>): Promise<T> {
  try {
    return await step;
  } catch (error) {
    await instance.close();
    throw error;
  }
}

/** Imports lazily, so that the primary process of several workers never loads the code that serves requests. */
async function open(settings: Settings, log: Log, { log: destination, onError }: Hooks): Promise<Instance> {
  if (settings.workers === 1) {
    const { openInstance } = await import("./single-process.js");
    return openInstance(settings, { log, onError });
  }
  const { ProcessPool } = await import("./workers/process-pool.js");
  return ProcessPool.open(settings, { log, destination, onError });
}
