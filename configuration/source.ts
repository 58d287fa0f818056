// The sources of settings: options, parameters, the environment and the file. Each is turned into flat keys.
import { dirname } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { quote, type RookeryError } from "../bundle/errors.js";
import { isJsonObject, type JsonObject } from "../bundle/json.js";
import { type BundleStorage, isOwnStorage } from "./bundle-storage.js";
import { editDistance, unknownKey } from "./errors.js";
import type { ConfigurationFile } from "./file.js";
import { invalidSetting, type RawSetting } from "./kinds.js";
import { declare, type Declared, type DeclaredList, MAX_ENTRIES, MAX_LIST_DEPTH, outline } from "./storage-list.js";
import { keysOf, LIMIT_KEYS, PLAIN_KEYS, STORAGE_SETTINGS } from "./table.js";
import { expandVariables } from "./variables.js";

export interface SettingsSource {
  readonly type: "options" | "parameters" | "environment" | "file";
  get(key: string): RawSetting | undefined;
  /** Throws if the source holds a key that is not among `known`. */
  refuseUnknown(known: readonly string[]): void;
}

type Place = Pick<RawSetting, "origin" | "base">;

const OVERRIDE_PREFIX = "overrides.";
const GROUPS = ["limits", "overrides", "parameters"];
/**
 * These belong to `rookery serve`. A storage named `upstream` or `public` must not take the server's token or address.
 */
const SERVER_VARIABLE = /^ROOKERY_(UPSTREAM_|TLS_|PUBLIC_URL$|OIDC_SCOPES$)/;

export function optionsSource(options: JsonObject, cwd: string): SettingsSource {
  return listedSource("options", flatten(options, ["cwd", "onWarning", "onNotice"], { origin: "options", base: cwd }));
}

export function parametersSource(parameters: unknown, cwd: string): SettingsSource {
  return listedSource("parameters", readParameters(parameters, { origin: "parameters", base: cwd }));
}

export function fileSource({ path, settings }: ConfigurationFile, env: NodeJS.ProcessEnv): SettingsSource {
  const place = { origin: path, base: dirname(path) };
  const all = [...readParameters(settings.parameters, place), ...flatten(settings, ["$schema"], place)];
  const expandToken = (written: RawSetting): RawSetting | [] => {
    if (!written.key.endsWith(".token") || typeof written.value !== "string") return written;
    const { text, unset } = expandVariables(written.value, env);
    // An unset variable drops the token without an error, so commands that need no token still work.
    return unset === undefined && text.trim() !== "" ? { ...written, value: text } : [];
  };
  return listedSource("file", all.flatMap(expandToken));
}

/** `corp.minimumAge` is `ROOKERY_CORP_MINIMUM_AGE`. */
export function variableOf(key: string): string {
  return `ROOKERY_${snakeCase(key)}`;
}

function snakeCase(key: string): string {
  return key.replace(/(?<=[a-z])(?=[A-Z])|[.-]/g, "_").toUpperCase();
}

export function environmentSource(env: NodeJS.ProcessEnv, cwd: string): SettingsSource {
  const isForClients = (name: string): boolean => name.startsWith("ROOKERY_") && !SERVER_VARIABLE.test(name);
  const variables = new Set(Object.keys(env).filter((name) => isForClients(name) && env[name]));
  return {
    type: "environment",
    get(key) {
      const origin = variableOf(key);
      return variables.has(origin) ? { key, value: env[origin], origin, base: cwd } : undefined;
    },
    // Unknown variables may belong to the server, or to another project's storages. So only one that is a single letter
    // away from a known name is refused.
    refuseUnknown(keys) {
      if (variables.size === 0) return;
      const known = [...keys, "token"].map(variableOf);
      const endings = Object.values(STORAGE_SETTINGS).flatMap((table) => Object.keys(table).map(snakeCase));
      for (const name of variables) {
        if (known.includes(name) || endings.some((ending) => name.endsWith(`_${ending}`))) continue;
        if (known.some((other) => editDistance(name, other) <= 1)) throw unknownKey(name, "environment", known);
      }
    },
  };
}

/** Every `overrides.PATH` among parameters, by that path. */
export function overrideParameters(parameters: unknown): [path: string, spec: unknown][] {
  return Object.entries(isJsonObject(parameters) ? parameters : {})
    .filter(([key, spec]) => key.startsWith(OVERRIDE_PREFIX) && spec !== undefined && spec !== null)
    .map(([key, spec]) => [key.slice(OVERRIDE_PREFIX.length), spec]);
}

/** If two entries have the same key, the later wins. */
function listedSource(type: SettingsSource["type"], entries: readonly RawSetting[]): SettingsSource {
  const isSet = ({ value }: RawSetting): boolean => value !== undefined && value !== null;
  const byKey = new Map(entries.filter(isSet).map((written) => [written.key, written]));
  return {
    type,
    get: (key) => byKey.get(key),
    refuseUnknown(known) {
      const unknown = [...byKey.values()].find(({ key }) => !known.includes(key) && !key.startsWith(OVERRIDE_PREFIX));
      if (unknown) throw unknownKey(unknown.key, unknown.origin, [...known, `${OVERRIDE_PREFIX}NAME`]);
    },
  };
}

function readParameters(parameters: unknown, place: Place): RawSetting[] {
  const entries = entriesOf({ ...place, key: "parameters", value: parameters });
  return entries.map(([key, value]) => ({ ...place, key, value }));
}

function entriesOf(group: RawSetting): [string, unknown][] {
  const object = group.value ?? {};
  if (isJsonObject(object)) return Object.entries(object);
  throw invalidSetting(group, "must be an object");
}

function flatten(settings: JsonObject, ignored: readonly string[], place: Place): RawSetting[] {
  return Object.entries(settings).flatMap(([key, value]): RawSetting | RawSetting[] => {
    const written = { ...place, key, value };
    if (key === "storages" && Array.isArray(value)) return flattenStorages(value, place);
    if (key === "limits") return flattenGroup(key, entriesOf(written), LIMIT_KEYS, place);
    if (PLAIN_KEYS.includes(key)) return written;
    if (value === undefined || GROUPS.includes(key) || ignored.includes(key)) return [];
    throw unknownKey(key, place.origin, [...PLAIN_KEYS, ...GROUPS, ...ignored]);
  });
}

function flattenGroup(
  group: string,
  entries: [string, unknown][],
  known: readonly string[],
  place: Place,
): RawSetting[] {
  return entries.flatMap(([name, value]) => {
    const key = `${group}.${name}`;
    if (value === undefined) return [];
    if (!known.includes(key)) throw unknownKey(key, place.origin, known);
    return { ...place, key, value };
  });
}

function flattenStorages(storages: readonly unknown[], place: Place): RawSetting[] {
  const settingsByName = new Map<string, RawSetting[]>();
  const ownByName = new Map<string, BundleStorage>();
  let entries = 0;

  function storage(written: RawSetting): Declared {
    if (isOwnStorage(written.value)) return ownStorage(written.value, written);
    if (!isJsonObject(written.value)) throw invalidSetting(written, "must be an object with a type, or a list");
    const { type, name = type, ...own } = written.value;
    const declared = declare(name, type, written);
    const known = [...keysOf(declared), `${declared.name}.name`];
    const settings = flattenGroup(declared.name, Object.entries(own), known, place);
    settings.sort((left, right) => known.indexOf(left.key) - known.indexOf(right.key));
    const earlier = settingsByName.get(declared.name);
    if (!earlier) settingsByName.set(declared.name, settings);
    else if (settings.length > 0 && !isDeepStrictEqual(earlier, settings)) throw nameTaken(declared, written);
    return declared;
  }

  function ownStorage(own: BundleStorage, written: RawSetting): Declared {
    const declared = declare(own.name, "own", written);
    for (const method of ["packageNames", "close"] as const) {
      if (typeof (own[method] ?? String) !== "function")
        throw invalidSetting(written, `has a ${method} that is no function`);
    }
    if ((ownByName.get(own.name) ?? own) !== own) throw nameTaken(declared, written);
    ownByName.set(own.name, own);
    return declared;
  }

  function list(items: readonly unknown[], path: string, depth: number): DeclaredList {
    return Array.from(items, (value, index) => {
      const written = { ...place, key: `${path}[${index}]`, value };
      if (++entries > MAX_ENTRIES) throw invalidSetting(written, `is past the limit of ${MAX_ENTRIES} entries`);
      if (!Array.isArray(value)) return storage(written);
      if (depth === MAX_LIST_DEPTH) throw invalidSetting(written, `nests more than ${MAX_LIST_DEPTH} lists`);
      return list(value, written.key, depth + 1);
    });
  }

  const value = outline.write(list(storages, "storages", 1));
  return [{ ...place, key: "storages", value }, ...[...settingsByName.values()].flat()];
}

function nameTaken({ name }: Declared, written: RawSetting): RookeryError {
  return invalidSetting(written, `needs a name of its own: ${quote(name)} is taken`);
}
