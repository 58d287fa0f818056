import { createApp, type HttpApp } from "./http/app.js";
import { gateTo } from "./http/gate.js";
import { listen, type Listener } from "./http/listener.js";
import type { Log } from "./log.js";
import type { Metrics } from "./metrics.js";
import { closeServices, openServices } from "./services.js";
import type { Settings } from "./settings/settings.js";

/**
 * A server of one process or several, with its state open. It starts in steps, so that all workers finish each step
 * first.
 */
export interface Instance {
  /** Resolves to the URL. */
  listen(port: number): Promise<string>;
  /** Installs the configured token. Resolves to a new token if no administrator could log in otherwise. */
  admitAdministrator(): Promise<string | undefined>;
  close(): Promise<void>;
}

export interface Reporting {
  readonly log: Log;
  readonly onError?: ((error: unknown) => void) | undefined;
  readonly metrics?: Metrics;
}

/** A server with its state open, which answers the requests that it is handed. */
export interface Responder extends Omit<Instance, "listen">, HttpApp {}

export async function openResponder(settings: Settings, { log, onError, metrics }: Reporting): Promise<Responder> {
  const services = await openServices(settings, log, metrics);
  try {
    const { handle, messageClasses } = createApp(services, onError);
    const gate = gateTo(handle);
    return {
      handle: gate.handle,
      messageClasses,
      admitAdministrator: () => services.accounts.setUpAdministrator(settings.adminToken),
      async close() {
        await gate.close(settings.shutdownTimeoutMs);
        await closeServices(services);
      },
    };
  } catch (error) {
    await closeServices(services);
    throw error;
  }
}

/** Serves from this process. */
export async function openInstance(settings: Settings, reporting: Reporting): Promise<Instance> {
  const responder = await openResponder(settings, reporting);
  let listener: Listener | undefined;
  return {
    async listen(port) {
      listener = await listen(responder, { ...settings, port });
      return listener.url;
    },
    admitAdministrator: () => responder.admitAdministrator(),
    async close() {
      try {
        await listener?.close();
      } finally {
        await responder.close();
      }
    },
  };
}
