import { createApp, type HttpApp, messageClasses } from "./http/app.js";
import { type Gate, gateTo } from "./http/gate.js";
import type { Instance, Reporting } from "./instance.js";
import { type HttpHandler, REQUEST_TIMEOUT_MS } from "./http/listener.js";
import { weakModeWarning } from "./catalog/libpq/tls.js";
import type { Log } from "./log.js";
import { Metrics } from "./metrics.js";
import { finishRemovals } from "./operations/finish-removals.js";
import { closeServices, openServices, type Services } from "./services.js";
import type { Settings } from "./settings/settings.js";
import { openState, type ServerState } from "./state.js";

/** A server with its state open, which answers the requests that it is handed. */
export interface Responder extends Omit<Instance, "listen">, HttpHandler {}

export async function openResponder(settings: Settings, reporting: Reporting): Promise<Responder> {
  const { log, onError, metrics = new Metrics() } = reporting;
  const databaseWarning = weakModeWarning(settings.database);
  if (databaseWarning) log.warn(databaseWarning);
  const state = await openState(settings, { create: true, onWarning: (message) => log.warn(message) });
  const lasting = { state, metrics, onError };
  let current = await Generation.open(settings, log, lasting).catch(async (error: unknown) => {
    await state.close();
    throw error;
  });
  const classes = messageClasses();
  current.app.adopt(classes);
  const draining = new Set<Generation>();

  return {
    handle: (request, response) => current.gate.handle(request, response),
    messageClasses: classes,
    async admitAdministrator() {
      const { accounts, settings } = current.services;
      const token = await accounts.setUpAdministrator(settings.adminToken);
      // Only now is there sure to be an administrator to inherit.
      if (!settings.readOnly) await finishRemovals(state.database);
      return token;
    },
    async reload(next, nextLog) {
      const replacement = await Generation.open(next, nextLog, lasting);
      const replaced = current;
      (current = replacement).app.adopt(classes);
      draining.add(replaced);
      void replaced
        .close(REQUEST_TIMEOUT_MS)
        .catch((err: unknown) => nextLog.warn({ err }, "What served the old settings did not close cleanly"))
        .finally(() => draining.delete(replaced));
    },
    async close() {
      const graceMs = settings.shutdownTimeoutMs;
      const ending = Array.from(draining, (each) => each.close(graceMs).catch(() => undefined));
      try {
        await current.close(graceMs).finally(() => Promise.all(ending));
      } finally {
        await state.close();
      }
    },
  };
}

interface Lasting extends Pick<Reporting, "onError"> {
  readonly state: ServerState;
  readonly metrics: Metrics;
}

/** All that one set of settings has made. A request stays with the generation that it came to. */
class Generation {
  readonly gate: Gate;
  #closing: Promise<void> | undefined;

  private constructor(
    readonly services: Services,
    readonly app: HttpApp,
  ) {
    this.gate = gateTo(app.handle);
  }

  static async open(settings: Settings, log: Log, { state, metrics, onError }: Lasting): Promise<Generation> {
    const services = await openServices(state, settings, log, metrics);
    try {
      return new Generation(services, createApp(services, onError));
    } catch (error) {
      await closeServices(services);
      throw error;
    }
  }

  /** A second call may shorten the time that the requests under way have. */
  async close(graceMs: number): Promise<void> {
    await this.gate.close(graceMs);
    await (this.#closing ??= closeServices(this.services));
  }
}
