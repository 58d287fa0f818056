import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { storagesIn } from "../../../configuration/storage-list.js";
import type { StorageList, StorageSettings } from "../../../configuration/storage-settings.js";
import { recordsFolderOf } from "../../../storage/local/storage.js";
import { findBundles } from "../../../storage/params/copy.js";
import type { BuildObserver } from "./snapshot.js";

const NEVER_PACKED = new Set(["node_modules", ".git", ".rookery"]);

/** Tells the observer of the files that the params and local storages are read from. */
export async function observeOverlaySources(storages: StorageList, observer: BuildObserver): Promise<void> {
  for (const settings of storagesIn<StorageSettings>(storages)) {
    if (settings.type === "local") observeTree(recordsFolderOf(settings.root), observer);
    if (settings.type !== "params") continue;
    for (const path of await findBundles(settings)) observeTree(path, observer);
  }
}

function observeTree(path: string, observer: BuildObserver): void {
  observer.reading(path);
  if (!statSync(path, { throwIfNoEntry: false })?.isDirectory()) return;
  observer.listing(path);
  for (const entry of readdirSync(path, { withFileTypes: true })) {
    if (NEVER_PACKED.has(entry.name)) continue;
    if (entry.isDirectory()) observeTree(join(path, entry.name), observer);
    else observer.reading(join(path, entry.name));
  }
}
