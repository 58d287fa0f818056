import { emitWarning } from "node:process";
import { codeOf, describeValue, messageOf, RookeryError } from "../bundle/errors.js";
import { isJsonObject } from "../bundle/json.js";
import { Outage } from "../http/outage.js";
import type { BundleLookup } from "../storage/lookup.js";
import { isAbsence } from "./fetch/fetch.js";
import { loadGraph } from "./load.js";
import type { ModuleLoader } from "./loader/module-loader.js";
import type { RecordedLoaders } from "./loader/recorded-loaders.js";
import type { LoadOptions } from "./options.js";
import type { Progress } from "./progress.js";
import type { ProjectContext } from "./project/context.js";
import { withoutNetwork } from "./project/reports/offline.js";

const DEFAULT_PATIENCE_MS = 5000;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

interface Loading {
  /** The project over the lookup of the load. */
  readonly online: ProjectContext;
  /** The project over all the repository's storages. */
  readonly whole: ProjectContext;
  /** Closing fails the requests under way, which is no outage. */
  readonly isClosed: () => boolean;
}

/** Loads as usual. If a server fails, or keeps the load waiting, it loads what this machine has, and says so. */
export async function loadOrFallBack(
  { online, whole, isClosed }: Loading,
  loaders: RecordedLoaders,
  specs: readonly string[],
  { offlineFallback, onFallback, ...options }: LoadOptions,
): Promise<ModuleLoader> {
  const stall = new StallWatch(patienceOf(offlineFallback));
  const givingUp = new AbortController();
  const loading = loadGraph(online, loaders, specs, {
    ...options,
    signal: AbortSignal.any([givingUp.signal, options.signal ?? []].flat()),
    onProgress: (progress) => {
      stall.note(progress);
      options.onProgress?.(progress);
    },
  });
  let cause: RookeryError;
  try {
    return await Promise.race([loading, stall.failure]);
  } catch (error) {
    if (!isOutage(error) || options.signal?.aborted || isClosed()) throw error;
    cause = error;
  } finally {
    stall.stop();
  }

  const loader = await loadStored(whole, online.lookup, loaders, specs, options).catch(unlessExpected);
  options.signal?.throwIfAborted();
  // With nothing to fall back on, a slow server gets all its time, and its failure is the error.
  if (!loader) return loading;
  givingUp.abort();
  const onWarning = options.onWarning ?? online.settings.onWarning ?? emitWarning;
  onWarning(`loaded ${specs.join(", ")} from the cache, which may be out of date. ${messageOf(cause)}`);
  onFallback?.(cause);
  return loader;
}

/** Undefined for a lookup of another repository, whose storages cannot be opened anew from here. */
async function loadStored(
  whole: ProjectContext,
  wanted: BundleLookup,
  loaders: RecordedLoaders,
  specs: readonly string[],
  options: LoadOptions,
): Promise<ModuleLoader | undefined> {
  const offline = await withoutNetwork(whole);
  const lookups = [offline.lookup, ...offline.lookup.layers.map(({ lookup }) => lookup)];
  const lookup = lookups.find((each) => each.getLookupKey() === wanted.getLookupKey());
  if (!lookup) return undefined;
  const resolve: ProjectContext["resolve"] = (root, more) => whole.resolve(root, { ...more, lookup });
  return loadGraph({ ...offline, lookup, resolve }, loaders, specs, { ...options, lookup }, "stored");
}

/** Fails when a load has made no progress for a while. */
class StallWatch {
  readonly failure: Promise<never>;
  #timer: NodeJS.Timeout | undefined;

  constructor(patienceMs: number) {
    this.failure = new Promise((_, reject) => {
      const fail = (): void => reject(new RookeryError("SERVER_UNAVAILABLE", `No answer came in ${patienceMs} ms`));
      this.#timer = setTimeout(fail, Math.min(patienceMs, LONGEST_TIMER_MS));
    });
  }

  note({ step }: Progress): void {
    // An install script may take minutes, through no fault of the server.
    if (step === "building") this.stop();
    this.#timer?.refresh();
  }

  stop(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
  }
}

function patienceOf(option: unknown): number {
  const afterMs: unknown = isJsonObject(option) ? (option.afterMs ?? true) : option;
  if (afterMs === true) return DEFAULT_PATIENCE_MS;
  if (isJsonObject(option) && typeof afterMs === "number" && afterMs > 0) return afterMs;
  const message = `offlineFallback must be true, false or { afterMs } with a positive number, not ${describeValue(afterMs)}`;
  throw new RookeryError("INVALID_CONFIGURATION", message);
}

/** A server that refuses a request, or lacks the bundle, has answered. One that is busy has not. */
function isOutage(error: unknown): error is RookeryError {
  if (codeOf(error) !== "SERVER_UNAVAILABLE" || isAbsence(error)) return false;
  const { status = 500, isTransient = false } = error instanceof Outage ? error.details : {};
  return isTransient || status < 400 || status >= 500;
}

function unlessExpected(error: unknown): undefined {
  if (!(error instanceof RookeryError)) throw error;
}
