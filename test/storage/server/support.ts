import { join } from "node:path";
import { onTestFinished } from "vitest";
import { DEFAULT_LIMITS } from "../../../bundle/limits.js";
import { Manifest } from "../../../bundle/manifest.js";
import type { ServerSettings } from "../../../configuration/storage-settings.js";
import type { Registry } from "../../../http/settings.js";
import { ServerStorage } from "../../../storage/server/storage.js";
import { temporaryFolder } from "../../support/bundles.js";
import { packument, type Route } from "../../support/registry.js";

export const ONE_VERSION = packument({ "1.0.0": {} });
export const SHASUM = "ab".repeat(20);

export const at = (url: string, authorization?: string): Registry => ({ url: new URL(`${url}/`), authorization });

/** A storage that is closed when the running test ends. It repeats no request unless told to. */
export function open(url: string, settings: Partial<ServerSettings> = {}, home = temporaryFolder()): ServerStorage {
  const all = { type: "server", name: "server", ...at(url), retries: 0, ...settings } as const;
  const storage = new ServerStorage(all, { home, limits: DEFAULT_LIMITS });
  onTestFinished(() => storage.close());
  return storage;
}

export const withTarball = (tarball: string) => packument({ "1.0.0": { dist: { tarball, shasum: SHASUM } } });

export const download = async (storage: ServerStorage, name: string) =>
  (await storage.list(name))!.bundle("1.0.0").open();

export function tarballOf(bytes: Buffer) {
  const path = join(temporaryFolder({ "a.tgz": bytes }), "a.tgz");
  const manifest = Manifest.from({ name: "@acme/a", version: "1.0.0", description: 'say "grüß"' });
  return { path, manifest, integrity: "sha512-x", shasum: SHASUM, packedBytes: bytes.length };
}

export function status(code: number, headers = {}): Route {
  return (response) => response.writeHead(code, headers).end();
}

/** Gives these replies in turn, and the last from then on. */
export function inTurn(...routes: Route[]): Route {
  return (response) => {
    const route = routes.length > 1 ? routes.shift() : routes[0];
    return typeof route === "function" ? route(response) : response.end(JSON.stringify(route));
  };
}
