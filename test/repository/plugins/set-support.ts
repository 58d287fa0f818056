import type { ServerResponse } from "node:http";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { hostLoader, openRepository, type PluginSetOptions } from "../../../repository/index.js";
import { bundleTarball, type Files, integrityOf, temporaryFolder } from "../../support/bundles.js";
import { packument, startRegistry } from "../../support/registry.js";

/** A host that lends `api`, and a registry that records its requests. */
export async function startHost() {
  const [cwd, registry] = [temporaryFolder(), await startRegistry()];
  const published = new Map<string, Record<string, object>>();
  const warnings: string[] = [];
  const storages = [{ type: "server", name: "server", url: registry.url, retries: 0 }] as const;

  function publish(id: string, fields: object = {}, files: Files = {}): void {
    const [name = "", version = ""] = id.split(/(?!^)@/);
    const manifest = { name, version, ...fields };
    const tarball = bundleTarball(manifest, { "index.js": `exports.id = "${id}";`, ...files });
    const path = `/${name}/-/${name}-${version}.tgz`;
    const dist = { integrity: integrityOf(tarball), tarball: registry.url + path };
    published.set(name, { ...published.get(name), [version]: { ...manifest, dist } });
    registry.routes[`/${name.replace("/", "%2F")}`] = { name, ...packument(published.get(name) ?? {}) };
    registry.routes[path] = (response: ServerResponse) => response.end(tarball);
  }

  async function open({ home = "home", api = "1.0.0", ...options }: OpenOptions = {}) {
    const host = temporaryFolder({
      "node_modules/api/package.json": { name: "api", version: api },
      "node_modules/api/index.js": `exports.id = "host's ${api}";`,
    });
    const repository = await openRepository({ cwd, home, storages });
    onTestFinished(() => repository.close());
    const parent = hostLoader(hosts.get(api) ?? host, ["api"]);
    if (!hosts.has(api)) hosts.set(api, host);
    const onWarning = (message: string): void => void warnings.push(message);
    return { repository, plugins: await repository.plugins({ lock: "plugins.lock", parent, onWarning, ...options }) };
  }
  const hosts = new Map<string, string>();
  return { cwd, lock: join(cwd, "plugins.lock"), registry, storages, warnings, publish, open };
}

interface OpenOptions extends Partial<PluginSetOptions> {
  readonly home?: string;
  /** The version that the host lends. */
  readonly api?: string;
}
