import { createRequire } from "node:module";
import type * as Undici from "undici";

const require = createRequire(import.meta.url);
let loaded: typeof Undici.Pool | undefined;

/**
 * undici's `Pool`, loaded on first use. The whole package takes a tenth of a second to load, mostly for fetch,
 * WebSocket and mocks, so this takes only the two files that it needs, unless a release has moved them.
 */
export function poolClass(): typeof Undici.Pool {
  if (loaded) return loaded;
  try {
    const Pool = require("undici/lib/dispatcher/pool.js") as typeof Undici.Pool;
    loaded = class extends Pool {};
    loaded.prototype.request = require("undici/lib/api/api-request.js") as Undici.Pool["request"];
  } catch {
    loaded = (require("undici") as typeof Undici).Pool;
  }
  return loaded;
}
