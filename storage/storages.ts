import type { Limits } from "../bundle/limits.js";
import type { WaitOptions } from "../concurrency/file-lock.js";
import { isList, storagesIn } from "../configuration/storage-list.js";
import type { ServerSettings, StorageList, StorageSettings } from "../configuration/storage-settings.js";
import { displayUrl } from "../http/address.js";
import { setSourceOpener } from "../resolver/source/lookup.js";
import { LocalStorage } from "./local/storage.js";
import { BundleLookup, type OpenedStorage } from "./lookup.js";
import { ParamsStorage } from "./params/storage.js";
import { ServerStorage } from "./server/storage.js";
import type { CheckedStorage } from "./storage.js";

interface StorageContext extends Pick<WaitOptions, "onWait"> {
  readonly home: string;
  readonly limits: Limits;
}

/**
 * The opened storages, and every lookup over them. Equal lookups are one object, since the resolver compares them by
 * identity.
 */
export class Storages {
  readonly lookup: BundleLookup;
  readonly #lookups = new Map<string, BundleLookup>();

  private constructor(
    list: StorageList,
    private readonly opened: ReadonlyMap<StorageSettings, OpenedStorage>,
  ) {
    this.lookup = this.#lookupOf(list);
  }

  /** Makes no request, so a failure leaves nothing to close. Those that are `reused` stand in for their names. */
  static async open(
    list: StorageList,
    context: StorageContext,
    reused: readonly OpenedStorage[] = [],
  ): Promise<Storages> {
    const opened = new Map<StorageSettings, OpenedStorage>();
    for (const settings of storagesIn<StorageSettings>(list)) {
      const same = reused.find(({ storage }) => storage.name === settings.name);
      opened.set(settings, same ?? (await openStorage(settings, context)));
    }
    return new Storages(list, opened);
  }

  /** In the order of lookup. */
  get all(): CheckedStorage[] {
    return [...this.opened.values()].map(({ storage }) => storage);
  }

  lookupByKey(key: string): BundleLookup | undefined {
    return this.#lookups.get(key);
  }

  async close(): Promise<void> {
    await Promise.all(this.all.map((storage) => storage.close()));
  }

  #lookupOf(list: StorageList): BundleLookup {
    return list.reduceRight(
      (rest: BundleLookup, entry) =>
        isList(entry) ? this.#nest(this.#lookupOf(entry), rest) : this.#prepend(entry, rest),
      this.#intern(new BundleLookup()),
    );
  }

  /** Nesting makes no difference if the nested list is empty, or nothing follows it. */
  #nest(nested: BundleLookup, rest: BundleLookup): BundleLookup {
    if (nested.layers.length === 0) return rest;
    return rest.layers.length === 0 ? nested : this.#intern(new BundleLookup(nested, rest));
  }

  #prepend(settings: StorageSettings, rest: BundleLookup): BundleLookup {
    const storage = this.opened.get(settings);
    if (!storage) throw new Error(`The storage ${settings.name} was not opened`);
    return this.#intern(new BundleLookup(storage, rest));
  }

  /** Returns the first lookup that was made with the same key. */
  #intern(lookup: BundleLookup): BundleLookup {
    const known = this.#lookups.get(lookup.getLookupKey());
    if (known) return known;
    this.#lookups.set(lookup.getLookupKey(), lookup);
    setSourceOpener(lookup, async (root, options) => {
      const { openSource } = await import("./lookup-source.js");
      return openSource(lookup, root, options);
    });
    return lookup;
  }
}

async function openStorage(
  settings: StorageSettings,
  { home, limits, onWait }: StorageContext,
): Promise<OpenedStorage> {
  const identify = (...parts: unknown[]): string => JSON.stringify([settings.type, settings.name, ...parts]);
  switch (settings.type) {
    case "params": {
      const storage = await ParamsStorage.open(settings, { home, limits, onWait });
      // Another process is given the copies, since the originals may have changed by the time it opens them.
      return { storage, settings: { ...settings, bundles: storage.copies }, identity: identify(storage.integrities) };
    }
    case "local":
      return { storage: new LocalStorage(settings, limits), settings, identity: identify(settings.root) };
    case "own": {
      const { OwnStorage } = await import("./own/storage.js");
      const storage = new OwnStorage(settings.storage, limits);
      return { storage, settings, identity: identify(storage.identity) };
    }
    case "server":
      return {
        storage: new ServerStorage(settings, { home, limits }),
        settings,
        identity: identify(identityOf(settings)),
      };
  }
}

/** Credentials, the mirror, `offline` and the network decide how a server is reached, and not what it holds. */
function identityOf({ url, scopes, minimumAgeMs = 0, verifySignatures = false }: ServerSettings): unknown[] {
  const routes = Array.from(scopes ?? [], ([scope, registry]) => `${scope} ${displayUrl(registry.url)}`);
  return [displayUrl(url), routes.sort(), minimumAgeMs, verifySignatures];
}
