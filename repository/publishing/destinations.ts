// Chooses the server for each bundle, and opens those that only a `publishConfig` names.
import { RookeryError } from "../../bundle/errors.js";
import type { Configuration } from "../../configuration/configuration.js";
import { address } from "../../configuration/kinds.js";
import { loginFor } from "../../configuration/npm/registries.js";
import type { NpmSettings } from "../../configuration/npm/setting.js";
import { storagesIn } from "../../configuration/storage-list.js";
import { registryFor, type ServerSettings, type StorageSettings } from "../../configuration/storage-settings.js";
import type { Registry } from "../../http/settings.js";
import { ServerStorage } from "../../storage/server/storage.js";
import type { CheckedStorage, PublishTarget } from "../../storage/storage.js";
import type { BundleSettings } from "./settings.js";

export interface Destination {
  /** Throws if no server is named, which only a dry run can do without. */
  readonly target: PublishTarget;
  /** Where the target's requests go, and how. Undefined if it is no server. */
  readonly route?: { readonly server: ServerSettings; readonly registry: Registry } | undefined;
  readonly warnings: readonly string[];
}

const NO_SERVER: PublishTarget = { destinationOf: refuse, publish: refuse };

export class Destinations {
  readonly #servers: readonly ServerSettings[];
  /** By address and credentials. */
  readonly #opened = new Map<string, ServerStorage>();

  constructor(
    private readonly storages: readonly CheckedStorage[],
    private readonly configuration: Configuration,
    private readonly npm: NpmSettings,
  ) {
    this.#servers = storagesIn<StorageSettings>(configuration.storages).filter((each) => each.type === "server");
  }

  /**
   * A server that is named for this command or program wins. Then the order is npm's: the scope's registry in
   * `publishConfig`, the scope's in the settings, `publishConfig.registry`, and the first server.
   */
  of(packageName: string, { registry, scopeRegistry }: BundleSettings): Destination {
    const usual = this.storages.find((storage) => storage.publisher);
    const server = this.#servers.find(({ name }) => name === usual?.name);
    const scope = /^@[^/]+/.exec(packageName)?.[0];
    const first = destinationAt(usual, server, scope);
    const written = scopeRegistry ?? registry;
    if (!written || server?.isNamedHere) return first;

    const url = address.read(written);
    const route = scopeRegistry ? undefined : server?.scopes?.get(scope ?? "");
    if (!route) return this.#at(url, scope);
    const warning = `${written.key} of ${written.origin} is ignored, as in npm, since its scope is routed to ${route.url.href}`;
    return { ...first, warnings: route.url.href === url.href ? [] : [warning] };
  }

  async close(): Promise<void> {
    await Promise.all([...this.#opened.values()].map((storage) => storage.close()));
  }

  /** A storage's credentials belong to its address. Any other address gets only what npm's settings hold for it. */
  #at(url: URL, scope: string | undefined): Destination {
    const known = this.#servers.find((server) => registryFor(server, scope ?? "").url.href === url.href);
    if (known && !registryFor(known, scope ?? "").readOnly) {
      const storage = this.storages.find(({ name }) => name === known.name);
      return destinationAt(storage, known, scope);
    }
    // npm's built-in registry is read-only just because nobody named it.
    if (known && this.configuration.origins.has(`${known.name}.readOnly`)) {
      const message = `publishConfig names ${url.href}, but the storage ${known.name} at that address is read-only`;
      throw new RookeryError("INVALID_CONFIGURATION", message);
    }

    const { authorization } = loginFor(url, this.npm, scope) ?? loginFor(url, this.npm) ?? {};
    const key = `${url.href} ${authorization ?? ""}`;
    const server = this.#settingsAt({ url, authorization });
    const storage = this.#opened.get(key) ?? new ServerStorage(server, this.configuration);
    this.#opened.set(key, storage);
    return destinationAt(storage, server, scope);
  }

  /** It is reached as the first server is, but trusted with nothing of that server. */
  #settingsAt(registry: Registry): ServerSettings {
    const [first] = this.#servers;
    if (!first) {
      const message = `publishConfig names ${registry.url.href}, but no storage is a server`;
      throw new RookeryError("INVALID_CONFIGURATION", message, { hint: "Add :server to storages, or add --local." });
    }
    const { offline, timeoutMs, retries, network } = first;
    return { type: "server", name: "publishConfig", ...registry, offline, timeoutMs, retries, network };
  }
}

function destinationAt(
  storage: CheckedStorage | undefined,
  server: ServerSettings | undefined,
  scope: string | undefined,
): Destination {
  const route = server && { server, registry: registryFor(server, scope ?? "") };
  return { target: storage?.publisher ?? NO_SERVER, route, warnings: [] };
}

function refuse(): never {
  throw new RookeryError("INVALID_CONFIGURATION", "No server to publish to is named", {
    hint: "Name one with --server URL, or add --local. Nothing is sent to npm's built-in registry unless it is named that way.",
  });
}
