import type { Configuration } from "../../configuration/configuration.js";
import { byteSize, maskCredentials, packageNames } from "../../configuration/kinds.js";
import { overrideEntries } from "../../configuration/override-text.js";
import { outline, storagesIn } from "../../configuration/storage-list.js";
import type { StorageSettings } from "../../configuration/storage-settings.js";
import { LIMIT_NAMES, STORAGE_SETTINGS } from "../../configuration/table.js";
import { flatValue } from "../../configuration/to-parameters.js";
import type { NetworkSettings } from "../../http/settings.js";

export interface EffectiveSetting {
  /** As the flat form spells it. The `network` settings come from npm and the environment alone. */
  readonly key: string;
  /** In the flat form, with secrets masked. Empty if it is not set. */
  readonly value: string;
  /** `options`, `parameters`, the name of a variable, the path of a file, or `default`. */
  readonly origin: string;
}

type Entry = readonly [key: string, value: string];

export function listSettings(configuration: Configuration): EffectiveSetting[] {
  const { home, storages, allowScripts, copyFiles, sharedCache, limits, overrides, network, origins } = configuration;
  const all = storagesIn<StorageSettings>(storages);
  const entries: Entry[] = [
    ["home", home],
    ["storages", outline.write(storages)],
    ...all.flatMap(storageEntries),
    ...networkEntries(network),
    ["allowScripts", packageNames.write(allowScripts)],
    ["copyFiles", String(copyFiles ?? "")],
    ["buildCacheSize", byteSize.write(configuration.buildCacheSize)],
    ["sharedCache", sharedCache.mode],
    ["sharedCacheServer", sharedCache.servers.find(({ isForCache }) => isForCache)?.url.href ?? ""],
    ...LIMIT_NAMES.map((name): Entry => [`limits.${name}`, String(limits[name])]),
    ...overrideEntries(overrides).map(([path, spec]): Entry => [`overrides.${path}`, spec]),
  ];
  return entries.map(([key, value]) => ({ key, value, origin: origins.get(key) ?? "default" }));
}

function storageEntries(storage: StorageSettings): Entry[] {
  const table = Object.entries(STORAGE_SETTINGS[storage.type]);
  return table.map(([name, setting]) => [`${storage.name}.${name}`, flatValue(setting, storage)]);
}

function networkEntries(network: NetworkSettings): Entry[] {
  const { httpProxy = "", httpsProxy = "", noProxy = "", ca, strictSsl, backoff } = network;
  const plain = [
    "connections",
    "localAddress",
    "timeoutMs",
    "retries",
    "replaceRegistryHost",
    "preferOffline",
  ] as const;
  return [
    ["network.httpProxy", maskCredentials(httpProxy)],
    ["network.httpsProxy", maskCredentials(httpsProxy)],
    ["network.noProxy", noProxy],
    ["network.ca", ca ? `${ca.length} ${ca.length === 1 ? "certificate" : "certificates"}` : ""],
    ["network.strictSsl", String(strictSsl ?? true)],
    ...plain.map((key): Entry => [`network.${key}`, String(network[key] ?? "")]),
    ["network.backoff", backoff ? `${backoff.firstMs} ms, times ${backoff.factor}, up to ${backoff.maxMs} ms` : ""],
  ];
}
