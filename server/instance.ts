import { listen, type Listener } from "./http/listener.js";
import type { Log } from "./log.js";
import type { Metrics } from "./metrics.js";
import { openResponder } from "./responder.js";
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
  /** Serves later requests with these settings, which have passed `reloadable`. If it fails, nothing has changed. */
  reload(settings: Settings, log: Log): Promise<void>;
  close(): Promise<void>;
}

export interface Reporting {
  readonly log: Log;
  readonly onError?: ((error: unknown) => void) | undefined;
  readonly metrics?: Metrics;
}

/** Serves from this process. */
export async function openInstance(settings: Settings, reporting: Reporting): Promise<Instance> {
  const responder = await openResponder(settings, reporting);
  let listener: Listener | undefined;
  let { tls } = settings;
  return {
    async listen(port) {
      listener = await listen(responder, { ...settings, port });
      // A worker that replaces another may be told to reload while it starts.
      if (tls !== settings.tls) listener.renew(tls);
      return listener.url;
    },
    admitAdministrator: () => responder.admitAdministrator(),
    async reload(next, log) {
      await responder.reload(next, log);
      listener?.renew((tls = next.tls));
    },
    async close() {
      try {
        await listener?.close();
      } finally {
        await responder.close();
      }
    },
  };
}
