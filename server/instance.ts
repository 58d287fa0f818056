import type { Log } from "./log.js";
import type { Metrics } from "./metrics.js";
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
