import type { Settings } from "./settings.js";
import type { SettingKey } from "./table.js";

/** What the listener, the workers and the open state were made with, and the key that sets each. */
const FIXED = {
  port: "port",
  host: "host",
  workers: "workers",
  data: "data",
  database: "database",
  blobs: "blobs",
  s3Endpoint: "s3Endpoint",
  clientTimeoutMs: "clientTimeout",
  shutdownTimeoutMs: "shutdownTimeout",
} satisfies Partial<Record<keyof Settings, SettingKey>>;

/** What a running server can take of its new settings, and the keys of those that wait for a restart. */
export function reloadable(running: Settings, read: Settings): { settings: Settings; deferred: SettingKey[] } {
  const changed = (Object.keys(FIXED) as (keyof typeof FIXED)[]).filter((field) => running[field] !== read[field]);
  const settings = { ...read, ...Object.fromEntries(changed.map((field) => [field, running[field]])) };
  const deferred: SettingKey[] = changed.map((field) => FIXED[field]);
  const changesProtocol = (running.tls === undefined) !== (read.tls === undefined);
  return changesProtocol
    ? { settings: { ...settings, tls: running.tls }, deferred: [...deferred, "tlsCert", "tlsKey"] }
    : { settings, deferred };
}
