// The places where a server's settings are written.
import { dirname, resolve } from "node:path";
import type { JsonObject } from "../../bundle/json.js";
import { configurationError } from "../../configuration/errors.js";
import { parseConfigurationFile, readTextIfPresent } from "../../configuration/file.js";
import type { RawSetting } from "../../configuration/kinds.js";
import { refuseUnknown, type SettingKey, variableOf } from "./table.js";

export type SettingLookup = (key: SettingKey) => RawSetting | undefined;

export function objectSource(values: JsonObject, origin: string, base = process.cwd()): SettingLookup {
  refuseUnknown(Object.keys(values), origin);
  return (key) =>
    values[key] === undefined || values[key] === null ? undefined : { key, value: values[key], origin, base };
}

/** An empty variable counts as unset. */
export function environmentSource(env: NodeJS.ProcessEnv): SettingLookup {
  return (key) => {
    const origin = variableOf(key);
    const value = env[origin];
    // Kubernetes sets ROOKERY_PORT to tcp://ADDRESS in every container beside a service named rookery.
    if (!value || (key === "port" && value.startsWith("tcp://"))) return undefined;
    return { key, value, origin, base: process.cwd() };
  };
}

/** Paths in a file start from its folder. */
export function fileSource(file: string): SettingLookup {
  const path = resolve(file);
  const text = readTextIfPresent(path);
  if (text === undefined) throw configurationError(`There is no file of settings at ${path}`);
  return objectSource(parseConfigurationFile(path, text).settings, path, dirname(path));
}
