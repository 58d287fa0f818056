import { configurationError } from "./errors.js";
import { secret } from "./kinds.js";
import { outline, storagesIn } from "./storage-list.js";
import type { StorageList, StorageSettings } from "./storage-settings.js";
import { STORAGE_SETTINGS, type StorageSetting } from "./table.js";

/**
 * The parameters that open the same storages from any folder. They hold no credential and no proxy, since another
 * process has its own. An unset value is empty text, so that the other process's file cannot fill it in.
 */
export function toParameters(list: StorageList): Record<string, string> {
  refuseOwnStorages(list, "it cannot be written as parameters");
  const settings = storagesIn<StorageSettings>(list).flatMap((storage) =>
    Object.entries(STORAGE_SETTINGS[storage.type])
      .filter(([, { kind }]) => kind !== secret)
      .map(([name, setting]) => [`${storage.name}.${name}`, flatValue(setting, storage)] as const),
  );
  return { storages: outline.write(list), ...Object.fromEntries(settings) };
}

/** For whatever hands the storages to another process. `consequence` ends the error's sentence. */
export function refuseOwnStorages(list: StorageList, consequence: string): void {
  const own = storagesIn<StorageSettings>(list).find(({ type }) => type === "own");
  if (own) throw configurationError(`The storage ${own.name} is an object of this process, so ${consequence}`);
}

export function flatValue(setting: StorageSetting<StorageSettings>, storage: StorageSettings): string {
  const value = setting.of(storage);
  return value === undefined ? "" : setting.kind.write(value);
}
