import { secret } from "./kinds.js";
import { outline, storagesIn } from "./outline.js";
import type { StorageList, StorageSettings } from "./storage-settings.js";
import { STORAGE_SETTINGS, type StorageSetting } from "./table.js";

/**
 * The flat form that opens the same view from any folder. It holds no credential and no proxy: the other process
 * has its own. What is not set is there as empty text, or that process's file would fill it in.
 */
export function toParameters(list: StorageList): Record<string, string> {
  const settings = storagesIn<StorageSettings>(list).flatMap((storage) =>
    Object.entries(STORAGE_SETTINGS[storage.type])
      .filter(([, { kind }]) => kind !== secret)
      .map(([name, setting]) => [`${storage.name}.${name}`, flatValue(setting, storage)] as const),
  );
  return { storages: outline.write(list), ...Object.fromEntries(settings) };
}

export function flatValue(setting: StorageSetting<StorageSettings>, storage: StorageSettings): string {
  const value = setting.of(storage);
  return value === undefined ? "" : setting.kind.write(value);
}
