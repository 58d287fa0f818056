import { join } from "node:path";
import { readConfiguration } from "../../configuration/configuration.js";
import { storagesIn } from "../../configuration/storage-list.js";
import type { StorageSettings } from "../../configuration/storage-settings.js";
import { type Files, temporaryFolder } from "../support/bundles.js";

// Reading configuration makes no request, so nothing has to listen here.
export const A = "http://127.0.0.1:0/a/";
export const B = "http://127.0.0.1:0/b/";
export const C = "http://127.0.0.1:0/c/";
export const FILE = "rookery.config.json";

interface Setting {
  readonly options?: object | undefined;
  readonly env?: NodeJS.ProcessEnv | undefined;
  /** The user's npm settings are `home/.npmrc`, and the global ones `etc/npmrc`. */
  readonly files?: Files | undefined;
  /** The working folder, among those files. */
  readonly folder?: string;
}

/** The configuration of a project, and its first server. */
export async function configure({ options, env, files, folder = "." }: Setting) {
  const root = temporaryFolder({ "package.json": {}, ...files });
  const surroundings = { HOME: join(root, "home"), PREFIX: root, ...env };
  const configuration = readConfiguration({ cwd: join(root, folder), ...options }, surroundings);
  const server = storagesIn<StorageSettings>(configuration.storages).find((storage) => storage.type === "server");
  return { ...configuration, server };
}
