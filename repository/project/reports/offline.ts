import { isList } from "../../../configuration/storage-list.js";
import type { StorageList } from "../../../configuration/storage-settings.js";
import { Storages } from "../../../storage/storages.js";
import type { ProjectContext } from "../context.js";

/**
 * The project as under `--offline`: a server answers from its cache, or fails with `OFFLINE`. Storages that make no
 * request hold nothing open, and a program's own are the repository's to close.
 */
export async function withoutNetwork(context: ProjectContext): Promise<ProjectContext> {
  const { configuration, settings, resolve } = context;
  const { lookup } = await Storages.open(offline(configuration.storages), configuration);
  return {
    ...context,
    lookup,
    settings: { ...settings, offline: true },
    resolve: (root, options) => resolve(root, { ...options, lookup }),
  };
}

function offline(list: StorageList): StorageList {
  return list.map((entry) => {
    if (isList(entry)) return offline(entry);
    return entry.type === "server" ? { ...entry, offline: true } : entry;
  });
}
