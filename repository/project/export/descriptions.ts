// What npm's lock says of a bundle, and ours does not: its address, its manifest, and the packages in its tarball.
import { posix } from "node:path";
import { RookeryError } from "../../../bundle/errors.js";
import { installScriptsOf } from "../../../bundle/inspect/install-scripts.js";
import { isJsonObject } from "../../../bundle/json.js";
import { Manifest } from "../../../bundle/manifest.js";
import { bundledNames } from "../../../bundle/npm-dependencies.js";
import { registryFor } from "../../../configuration/storage-settings.js";
import { addressBelow, tarballPath } from "../../../http/address.js";
import type { StoredBundle } from "../../../storage/content-store.js";
import type { ContentProvider } from "../../content-provider.js";
import { isAbsence } from "../../fetch/fetch.js";
import { withoutLogins } from "../../fetch/git-clone.js";
import { layerOf, listedAsLocked } from "../../fetch/storage.js";
import { type PackageInTarball, packagesIn } from "../../layout/bundled-packages.js";
import { forEachConcurrently } from "../../layout/contents.js";
import { isRequired } from "../../layout/optional-bundles.js";
import { isNative } from "../lock/lock.js";
import type { NpmGraph, NpmNode } from "./graph.js";
import type { ExportNotes } from "./notes.js";
import { addressOf } from "./specs.js";

export interface ExportedFields {
  readonly manifest: Manifest;
  readonly hasInstallScript: boolean;
  /** Undefined where npm has no address to get it from. */
  readonly resolved?: string | undefined;
  readonly bundled: readonly PackageInTarball[];
}

export async function describeBundles(
  { nodes }: NpmGraph,
  contents: ContentProvider,
  notes: ExportNotes,
): Promise<Map<NpmNode, ExportedFields>> {
  const descriptions = new Map<NpmNode, ExportedFields>();
  const [projects, bundles] = [nodes.filter(({ project }) => project), nodes.filter(({ project }) => !project)];
  await forEachConcurrently(bundles, contents.fetching.signal, async (node) => {
    const description = await describe(node, contents).catch((error: unknown): ExportedFields => {
      if (!(error instanceof RookeryError) || !isAbsence(error) || isRequired(projects, node.id.toString()))
        throw error;
      notes.warnings.add("these optional bundles are gone, and are described from the lock alone", node.id.toString());
      const manifest = Manifest.from({ name: node.id.packageName, version: node.id.version });
      return { manifest, hasInstallScript: false, bundled: [] };
    });
    descriptions.set(node, { ...description, resolved: resolvedOf(node, contents) });
  });
  return descriptions;
}

async function describe(node: NpmNode, contents: ContentProvider): Promise<ExportedFields> {
  const listed = await listedIfNative(node, contents);
  if (listed && bundledNames(listed.json).length === 0) {
    const hasInstallScript = listed.json.hasInstallScript === true || hasInstallScripts(listed);
    return { manifest: listed, hasInstallScript, bundled: [] };
  }
  const content = await contents.of(node);
  const packages = packagesIn(content);
  const [own, bundled] = [packages.at(-1), packages.slice(0, -1)];
  return { manifest: withCommands(content), hasInstallScript: Object.keys(own?.scripts ?? {}).length > 0, bundled };
}

/** The builds for all platforms can come to gigabytes, so for those the listing stands in for the tarball. */
async function listedIfNative({ id, locked }: NpmNode, { fetching }: ContentProvider): Promise<Manifest | undefined> {
  if (locked.storage === undefined || locked.path !== undefined || !isNative(locked)) return undefined;
  return (await listedAsLocked(id, locked.integrity, layerOf(fetching.lookup, locked.storage, id)))?.manifest;
}

export function hasInstallScripts(manifest: Manifest): boolean {
  return Object.keys(installScriptsOf(manifest, [])).length > 0;
}

/** npm links the commands that its lock names, so those of `directories.bin` must be spelled out. */
function withCommands({ manifest, files }: StoredBundle): Manifest {
  const { bin, directories } = manifest.json;
  if (bin !== undefined || !isJsonObject(directories) || typeof directories.bin !== "string") return manifest;
  const start = posix.join("/", directories.bin, "/").slice(1);
  const commands = files.map(({ path }) => path).filter((path) => path.startsWith(start) && !path.includes("/."));
  return start === "" ? manifest : Manifest.from({ ...manifest.json, bin: commands });
}

function resolvedOf({ id, locator }: NpmNode, { fetching }: ContentProvider): string | undefined {
  if (locator?.type !== "storage") return locator && addressOf(locator);
  const { settings } = layerOf(fetching.lookup, locator.storage, id);
  if (settings.type !== "server") return undefined;
  const { url } = registryFor(settings, id.packageName);
  const address = addressBelow(url, locator.tarball ?? tarballPath(id.packageName, id.version ?? ""));
  return address && withoutLogins(address.href);
}
