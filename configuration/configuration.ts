import { join, resolve } from "node:path";
import { DEFAULT_LIMITS, type Limits } from "../bundle/limits.js";
import type { NetworkSettings } from "../http/settings.js";
import type { OverrideRules } from "../resolver/model/overrides.js";
import { ownStoragesIn } from "./bundle-storage.js";
import { configurationError } from "./errors.js";
import { defaultHome, readConfigurationFile } from "./file.js";
import { byteSize, count, flag, invalidSetting, packageNames, path } from "./kinds.js";
import { readNetwork } from "./npm/network.js";
import { readNpmSettings, userNpmrcOf } from "./npm/npmrc.js";
import type { ConfigurationOptions } from "./options.js";
import { readOverrides } from "./overrides.js";
import { isBlank, SettingsReader } from "./reader.js";
import { readServerSettings } from "./servers/server-settings.js";
import { readSharedCache, type SharedCacheSettings } from "./servers/shared-cache.js";
import { environmentSource, fileSource, optionsSource, parametersSource } from "./source.js";
import { type Declared, type DeclaredList, isList, outline, storagesIn } from "./storage-list.js";
import type { LocalSettings, OwnSettings, ParamsSettings, StorageList, StorageSettings } from "./storage-settings.js";
import { keysOf, LIMIT_KEYS, LIMIT_NAMES, LOCAL_SETTINGS, PARAMS_SETTINGS, PLAIN_KEYS } from "./table.js";

/** Every setting, checked and with its default filled in. Paths are absolute. */
export interface Configuration {
  readonly home: string;
  readonly cwd: string;
  /** The file in which a login is saved. */
  readonly userNpmrc: string;
  readonly limits: Limits;
  readonly overrides: OverrideRules;
  readonly allowScripts: readonly string[];
  /** Undefined leaves it to the project. */
  readonly copyFiles: boolean | undefined;
  readonly storages: StorageList;
  /** In bytes. With 0, a build uses no cache. */
  readonly buildCacheSize: number;
  readonly sharedCache: SharedCacheSettings;
  readonly network: NetworkSettings;
  /** Hears that another process is waited for. */
  readonly onWait?: ((message: string) => void) | undefined;
  /** Where each setting was written, by its flat key. A setting that has its default is absent. */
  readonly origins: ReadonlyMap<string, string>;
}

const DEFAULT_BUILD_CACHE_BYTES = 5 * 1024 ** 3;
const DEFAULT_STORAGES = (["params", "local", "server"] as const).map((type) => ({ name: type, type }));

export function readConfiguration(options: ConfigurationOptions, env = process.env): Configuration {
  if (typeof (options.cwd ?? "") !== "string") throw configurationError("cwd must be a path (options)");
  const { onWarning, onNotice } = options;
  for (const [name, listener] of Object.entries({ onWarning, onNotice })) {
    if (typeof (listener ?? String) !== "function") throw configurationError(`${name} must be a function (options)`);
  }
  const cwd = resolve(options.cwd ?? ".");
  const file = readConfigurationFile(cwd);
  const reader = new SettingsReader([
    optionsSource({ ...options }, cwd),
    parametersSource(options.parameters, cwd),
    environmentSource(env, cwd),
    ...(file ? [fileSource(file, env)] : []),
  ]);
  const listed = reader.get("storages", outline) ?? DEFAULT_STORAGES;
  const declared = storagesIn(listed);
  refuseUnknownKeys(reader, declared);
  // Validates `offline` and records its origin, even if no storage is a server.
  const offline = reader.get("offline", flag);

  const home = reader.get("home", path) ?? defaultHome();
  const npm = readNpmSettings(cwd, env);
  const network = readNetwork(npm, { env, origins: reader.origins, onWarning, onNotice });
  const context = { reader, env, npm, network, defaultServer: defaultServerOf(declared, reader) };
  const readStorage = ({ name, type }: Declared): StorageSettings => {
    if (type === "server") return readServerSettings(name, context);
    if (type === "own") return readOwn(name, options);
    return type === "local" ? readLocal(name, reader, home) : readParams(name, reader, cwd);
  };
  const storages = readStorages(listed, readStorage);
  return {
    home,
    cwd,
    userNpmrc: userNpmrcOf(npm, env),
    limits: readLimits(reader),
    overrides: readOverrides(options, file, reader.origins),
    allowScripts: reader.get("allowScripts", packageNames) ?? [],
    copyFiles: reader.get("copyFiles", flag),
    storages,
    buildCacheSize: reader.get("buildCacheSize", byteSize) ?? DEFAULT_BUILD_CACHE_BYTES,
    sharedCache: readSharedCache(storagesIn<StorageSettings>(storages), { reader, env, network, offline }),
    network,
    onWait: onWarning,
    origins: reader.origins,
  };
}

/** A source may configure the storages of its own `storages` list, even if a stronger source has replaced that list. */
function refuseUnknownKeys({ sources }: SettingsReader, declared: readonly Declared[]): void {
  for (const source of sources) {
    const written = source.get("storages");
    const implied = source.type === "file" ? DEFAULT_STORAGES : [];
    const own = written && !isBlank(written) ? storagesIn(outline.read(written)) : implied;
    source.refuseUnknown([...PLAIN_KEYS, ...LIMIT_KEYS, ...[...declared, ...own].flatMap(keysOf)]);
  }
}

function defaultServerOf(declared: readonly Declared[], reader: SettingsReader): string | undefined {
  const servers = declared.filter(({ type }) => type === "server").map(({ name }) => name);
  if (servers.includes("server")) return "server";
  if (servers.length === 1) return servers[0];
  // The environment and the file apply to many commands, so a `server` that is set there may go unused.
  const found = reader.find("server");
  if (found?.source.type !== "options" && found?.source.type !== "parameters") return undefined;
  if (servers.length === 0)
    throw invalidSetting(found, "is set, but no storage is a server", "Add :server to storages.");
  throw invalidSetting(found, `could mean any of ${servers.join(", ")}`, `Name one, as in -U ${servers[0]}.url=URL.`);
}

function readLimits(reader: SettingsReader): Limits {
  const limits = { ...DEFAULT_LIMITS };
  for (const name of LIMIT_NAMES) limits[name] = reader.get(`limits.${name}`, count(1)) ?? limits[name];
  return limits;
}

function readParams(name: string, reader: SettingsReader, cwd: string): ParamsSettings {
  const written = reader.find(`${name}.bundles`);
  // `base` counts only if it comes from the same source as `bundles`.
  const chosen = { base: written?.source.get(`${name}.base`) };
  const { bundles = [], base = written?.base ?? cwd } = reader.readStorage(name, PARAMS_SETTINGS, chosen);
  return { type: "params", name, bundles, base };
}

function readLocal(name: string, reader: SettingsReader, home: string): LocalSettings {
  const { root = join(home, "local", name) } = reader.readStorage(name, LOCAL_SETTINGS);
  return { type: "local", name, root };
}

function readOwn(name: string, options: ConfigurationOptions): OwnSettings {
  const storage = ownStoragesIn(options.storages).find((own) => own.name === name);
  if (storage) return { type: "own", name, storage };
  const hint = "Put the storage itself in the option storages of openRepository.";
  throw configurationError(`The storage ${name} has the type own, which only a program can give`, hint);
}

/** A storage that appears twice is read once, so both places hold the same object. */
function readStorages(
  list: DeclaredList,
  read: (declared: Declared) => StorageSettings,
  known = new Map<string, StorageSettings>(),
): StorageList {
  return list.map((entry) => {
    if (isList(entry)) return readStorages(entry, read, known);
    const settings = known.get(entry.name) ?? read(entry);
    known.set(entry.name, settings);
    return settings;
  });
}
