import { createApp } from "./http/app.js";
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

/** Serves from this process. */
export async function openInstance(settings: Settings, { log, onError, metrics }: Reporting): Promise<Instance> {
  const services = await openServices(settings, log, metrics);
  let listener: Listener | undefined;
  return {
    async listen(port) {
      listener = await listen(createApp(services, onError), { ...settings, port });
      return listener.url;
    },
    admitAdministrator: () => services.accounts.setUpAdministrator(settings.adminToken),
    async close() {
      try {
        await listener?.close();
      } finally {
        await closeServices(services);
      }
    },
  };
}
