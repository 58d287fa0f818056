import { existsSync, readFileSync, realpathSync } from "node:fs";
import { join, relative } from "node:path";
import { expect } from "vitest";
import { splitAtVersion } from "../../../bundle/identifier.js";
import { foldersUpFrom } from "../../../configuration/file.js";
import type { Lock } from "../../../repository/project/lock/lock.js";
import { bundleTarball, type Files, integrityOf, temporaryFolder, writeFiles } from "../../support/bundles.js";
import { rookery } from "../../support/cli.js";
import { packument, startRegistry } from "../../support/registry.js";
import { openIn } from "../../support/repository.js";

/** Manifests by `name@version`. Under `content` are further files. */
export type Bundles = Record<string, { content?: Files } & Record<string, unknown>>;

/** A registry on loopback with real tarballs. Of each name, the version that was published last is `latest`. */
export async function registryWith(bundles: Bundles) {
  const registry = await startRegistry();
  const versions = new Map<string, Record<string, object>>();
  const hashes: Record<string, string> = {};
  const tarballs: Record<string, Buffer> = {};
  const publish = (more: Bundles, time = "2020-01-01T00:00:00.000Z"): void => {
    for (const [id, { content, ...fields }] of Object.entries(more)) {
      const [name, version = ""] = splitAtVersion(id);
      const bytes = (tarballs[id] = bundleTarball({ name, version, ...fields }, content));
      const path = `/${name}/-/${name.split("/").pop()}-${version}.tgz`;
      const dist = { tarball: registry.url + path, integrity: (hashes[id] = integrityOf(bytes)) };
      const all = { ...versions.get(name), [version]: { name, version, ...fields, dist, time } };
      const times = Object.entries(all).map(([each, manifest]) => [each, (manifest as { time: string }).time]);
      versions.set(name, all);
      registry.routes[path] = (response) => response.end(bytes);
      registry.routes[`/${name.replace("/", "%2F")}`] = { ...packument(all), time: Object.fromEntries(times) };
    }
  };
  publish(bundles);
  return { ...registry, publish, hashes, tarballs };
}

/** A folder with these files, and the ways to work in it over a registry with these bundles. */
export async function workspaceWith(bundles: Bundles, files: Files = {}) {
  const registry = await registryWith(bundles);
  const [folder, home] = [temporaryFolder(files), temporaryFolder()];
  const storages = [{ type: "server", url: registry.url }] as const;
  const open = (path = ".") => openIn(join(folder, path), storages, home);
  const read = (path: string) => readFileSync(join(folder, path), "utf8");

  /** The real folder that Node finds, from a member and then name by name. */
  const folderAt = (member: string, ...names: string[]) =>
    names.reduce<string | undefined>(
      (from, name) => {
        const places = from === undefined ? [] : foldersUpFrom(from).map((each) => join(each, "node_modules", name));
        const found = places.find(existsSync);
        return found && realpathSync(found);
      },
      join(folder, member),
    );
  /** What is there: `name@version`, or the path of a folder that is used in place. */
  const at = (member: string, ...names: string[]) => {
    const found = folderAt(member, ...names);
    if (!found?.includes("node_modules")) return found && (relative(folder, found) || ".");
    const { name, version } = JSON.parse(readFileSync(join(found, "package.json"), "utf8"));
    return `${name}@${version}`;
  };
  return {
    ...{ folder, home, storages, registry, open, read, at, folderAt },
    repository: await open(),
    write: (more: Files) => writeFiles(folder, more),
    has: (path: string) => existsSync(join(folder, path)),
    json: (path: string) => JSON.parse(read(path)),
    lock: () => JSON.parse(read("rookery.lock")) as Lock,
    command: (args: string[], path = ".", env = {}) =>
      rookery([args[0] ?? "", "--server", registry.url, ...args.slice(1)], {
        cwd: join(folder, path),
        env: { ROOKERY_HOME: home, ...env },
      }),
  };
}

export function saying(text: string | RegExp): unknown {
  return typeof text === "string" ? expect.stringContaining(text) : expect.stringMatching(text);
}
