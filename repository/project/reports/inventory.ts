// What `licenses` and `sbom` are made from: each bundle that some members need, once, with its manifest's words.
import { posix, resolve } from "node:path";
import { codeOf, messageOf, RookeryError } from "../../../bundle/errors.js";
import type { JsonObject } from "../../../bundle/json.js";
import { licensesNamedIn } from "../../../bundle/inspect/license.js";
import { bundledNames } from "../../../bundle/npm-dependencies.js";
import { ServerStorage } from "../../../storage/server/storage.js";
import { fetchContent, isAbsence } from "../../fetch/fetch.js";
import { packagesIn } from "../../layout/bundled-packages.js";
import { forEachConcurrently } from "../../layout/contents.js";
import { manifestFor } from "../../layout/package-folder.js";
import type { ProjectContext } from "../context.js";
import { isNative, locatorOf, sortedRecord, versionOf } from "../lock/lock.js";
import { addressOfNode } from "../lock/saved.js";
import type { OpenWorkspace } from "../open.js";
import { chosenGraphOf, type LockedProject, openLockedProject } from "./locked-project.js";
import { forThisPlatform, type MemberGraph, reachedBy, type ReachedNode } from "./member-graph.js";
import type { LicenseOptions } from "./report.js";

const LICENSE_FILE = /^(?:(?:un)?licen[cs]e|copying)(?:[.-][^/]*)?$/i;

export interface Inventory extends LockedProject {
  readonly graph: MemberGraph;
  /** The members too, sorted by identifier. */
  readonly items: readonly InventoryItem[];
}

export interface InventoryItem extends Reading {
  /** One version has a node for each set of peers. */
  readonly nodes: readonly [ReachedNode, ...ReachedNode[]];
  readonly isDev: boolean;
  /** Whether every path to it that counts has an optional dependency. */
  readonly isOptional: boolean;
  readonly isForOtherPlatform: boolean;
}

export interface PackageFacts {
  readonly json: JsonObject;
  readonly licenseFile?: string | undefined;
}

interface Reading {
  /** Undefined if it could not be read. */
  readonly own?: PackageFacts;
  readonly failure?: string;
  /** The packages inside its tarball. */
  readonly bundled: readonly (PackageFacts & { readonly name: string; readonly version: string })[];
}

/** Fetches what the store lacks. What is absent, or cannot be had offline, gets a `failure`. An outage rejects. */
export async function takeInventory(context: ProjectContext, options: LicenseOptions): Promise<Inventory> {
  const project = await openLockedProject(context, options);
  const graph = await chosenGraphOf(project, options);
  const forRuntime = reachedBy(graph, ({ isDev }) => !isDev);
  const requiredToRun = reachedBy(graph, ({ isDev, isOptional }) => !isDev && !isOptional);
  const required = reachedBy(graph, ({ isOptional }) => !isOptional);
  const installed = forThisPlatform(graph, project.lock);

  const byContent = new Map<string, [ReachedNode, ...ReachedNode[]]>();
  for (const node of graph.nodes) {
    const { id, locked } = node;
    const key = [id, addressOfNode(locked), locked.storage, locked.integrity, locked.patch?.hash].join(" ");
    if (byContent.get(key)?.push(node) === undefined) byContent.set(key, [node]);
  }
  const items = new Map<string, InventoryItem>();
  await forEachConcurrently([...byContent], options.signal, async ([key, nodes]) => {
    const isOutside = (reached: ReadonlySet<ReachedNode>): boolean => !nodes.some((node) => reached.has(node));
    const [isDev, isForOtherPlatform] = [isOutside(forRuntime), isOutside(installed)];
    const reading = await read(nodes[0], isForOtherPlatform, project.open).catch((error: unknown) =>
      unread(nodes[0], error),
    );
    items.set(key, {
      ...reading,
      nodes,
      isDev,
      isOptional: isOutside(isDev ? required : requiredToRun),
      isForOtherPlatform,
    });
  });
  return { ...project, graph, items: Object.values(sortedRecord(items)) };
}

async function read(node: ReachedNode, isForOtherPlatform: boolean, open: OpenWorkspace): Promise<Reading> {
  const { id, member, locked } = node;
  const locator = locatorOf(locked);
  if (member || !locator) return { own: { json: member?.manifest.json ?? {} }, bundled: [] };
  if (locator.type === "link") {
    const { json } = manifestFor(resolve(open.workspace.folder, locator.path), id.packageName);
    return { own: { json }, bundled: [] };
  }
  const described = isForOtherPlatform ? await describedByServer(node, open.context) : undefined;
  if (described) return { own: { json: described }, bundled: [] };

  const content = await fetchContent(
    { locator, id, integrity: locked.integrity, patch: locked.patch },
    open.contents.fetching,
  );
  const licenseFiles = content.files.filter(({ path }) => LICENSE_FILE.test(posix.basename(path)));
  const licenseFileIn = (folder: string): string | undefined =>
    licenseFiles.find(({ path }) => path === folder + posix.basename(path))?.path;
  return {
    own: { json: content.manifest.json, licenseFile: licenseFileIn("") },
    bundled: packagesIn(content).flatMap(({ path, manifest: { name, version, json } }) =>
      path === "" ? [] : { name, version, json, licenseFile: licenseFileIn(path) },
    ),
  };
}

/**
 * Other platforms' binaries can weigh gigabytes together, so their server's metadata is read in their place. Undefined
 * if the store has the bundle, or the metadata does not tell all.
 */
async function describedByServer(
  { id, locked }: ReachedNode,
  { lookup, contentStore }: ProjectContext,
): Promise<JsonObject | undefined> {
  const { storage } = lookup.layers.find((layer) => layer.storage.name === locked.storage) ?? {};
  if (!(storage instanceof ServerStorage) || !isNative(locked) || locked.patch || locked.integrity === undefined)
    return undefined;
  if (await contentStore.find(locked.integrity, locked.id)) return undefined;
  const described = await storage.describe(id.packageName);
  const json = described?.versions.includes(versionOf(locked)) ? described.fullManifest(versionOf(locked)) : {};
  return licensesNamedIn(json).length > 0 && bundledNames(json).length === 0 ? json : undefined;
}

function unread({ id }: ReachedNode, error: unknown): Reading {
  if (codeOf(error) === "OFFLINE") return { failure: "it is not in the store, and Rookery is offline", bundled: [] };
  if (isAbsence(error)) return { failure: messageOf(error), bundled: [] };
  if (codeOf(error) !== "SERVER_UNAVAILABLE") throw error;
  throw new RookeryError("SERVER_UNAVAILABLE", `${id.toString()} is not in the store: ${messageOf(error)}`, {
    hint: "With --offline, the report has what the store has, and names the rest.",
    cause: error,
  });
}
