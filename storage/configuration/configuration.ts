import { homedir } from "node:os";
import { join, resolve } from "node:path";
import { quote, RookeryError } from "../../bundle/errors.js";
import { isJsonObject } from "../../bundle/json.js";
import { DEFAULT_LIMITS, type Limits } from "../../bundle/limits.js";
import type { OverrideRules } from "../../resolver/overrides.js";
import type { ServerSettings } from "../server/storage.js";
import { readConfigurationFile } from "./file.js";
import type { ConfigurationOptions, StorageOptions } from "./options.js";
import { readOverrides } from "./overrides.js";
import { checkCount, Parameters } from "./parameters.js";
import { readServerSettings } from "./server-settings.js";

/** Every setting, checked and with its default filled in. Paths are absolute. */
export interface Configuration {
  readonly home: string;
  readonly cwd: string;
  readonly limits: Limits;
  readonly overrides: OverrideRules;
  readonly storages: readonly ServerSettings[];
}

const DEFAULT_STORAGES: readonly StorageOptions[] = [{ type: "server" }];
const LIMIT_NAMES = Object.keys(DEFAULT_LIMITS) as (keyof Limits)[];

export async function readConfiguration(options: ConfigurationOptions, env = process.env): Promise<Configuration> {
  const cwd = resolve(options.cwd ?? ".");
  const home = resolve(cwd, options.home ?? (env.ROOKERY_HOME || join(homedir(), ".rookery")));
  const parameters = new Parameters(options.parameters ?? {});
  const limits = readLimits(options.limits ?? {}, parameters);
  const overrides = readOverrides(options.overrides, parameters, await readConfigurationFile(cwd));
  const listed = checkStorages(options.storages ?? DEFAULT_STORAGES);
  const storages = await Promise.all(listed.map((storage) => readServerSettings(storage, { parameters, env, cwd })));
  parameters.refuseUnknown();
  return { home, cwd, limits, overrides, storages };
}

export function readLimits(options: Partial<Limits>, parameters: Parameters): Limits {
  const unknown = Object.keys(options).find((name) => !Object.hasOwn(DEFAULT_LIMITS, name));
  if (unknown !== undefined) {
    const hint = `The limits are ${LIMIT_NAMES.join(", ")}.`;
    throw new RookeryError("INVALID_CONFIGURATION", `There is no limit ${quote(unknown)}`, { hint });
  }
  const limits = { ...DEFAULT_LIMITS };
  for (const name of LIMIT_NAMES) {
    const fromParameter = parameters.count(`limits.${name}`);
    limits[name] = checkCount(`limits.${name}`, options[name] ?? fromParameter ?? limits[name]);
  }
  return limits;
}

/** Callers in plain JavaScript have no compiler to tell them. */
function checkStorages(storages: unknown): readonly StorageOptions[] {
  if (!Array.isArray(storages)) throw new RookeryError("INVALID_CONFIGURATION", "storages must be a list");
  const names = new Set<string>();
  for (const [index, storage] of (storages as unknown[]).entries()) {
    const invalid = (reason: string): Error =>
      new RookeryError("INVALID_CONFIGURATION", `storages[${index}] ${reason}`);
    if (!isJsonObject(storage) || storage.type !== "server") throw invalid('must be an object with the type "server"');
    const { name = storage.type } = storage;
    if (typeof name !== "string" || !/^[\w-]+$/.test(name)) throw invalid("needs a name of letters, digits and dashes");
    if (names.has(name)) throw invalid(`needs a name of its own: ${quote(name)} is taken`);
    names.add(name);
  }
  return storages as StorageOptions[];
}
