// How every kind of layout gets the content of its nodes, and learns whose install scripts run.
import { breadthFirst } from "../../resolver/model/graph.js";
import type { StoredBundle } from "../../storage/content-store.js";
import { MAX_TARBALLS_PER_STREAM } from "../../storage/tarball-stream/format.js";
import type { ScriptedBundle } from "./bundle-scripts.js";
import { type PackageInTarball, packagesIn } from "./bundled-packages.js";
import type { InstallScriptOptions } from "./install-scripts.js";
import type { LayoutNode } from "./layout-node.js";
import { dependenciesOf } from "./layout-plan.js";

const MAX_CONCURRENCY = 16;
/** Enough to keep the connections busy until the next batch begins to arrive. */
const MIN_DOWNLOADS_AHEAD = 200;

/** `skip` is reported to `onScriptsSkipped`, and `deny` is silent. */
type ScriptPermission = "run" | "skip" | "deny";

export interface ContentOptions<Node extends LayoutNode = LayoutNode> extends Pick<
  InstallScriptOptions,
  "onScriptsSkipped"
> {
  /** The patched content. Called only for a node that is not laid out yet, has no hash, may run its scripts or is checked. */
  readonly contentOf: (node: Node) => Promise<StoredBundle>;
  /** Whether `contentOf` would download a node from a registry. */
  readonly needsDownload?: ((node: Node) => boolean) | undefined;
  /** Whether a node's install scripts may run. By default they are skipped. */
  readonly scriptsOf?: ((node: Node) => ScriptPermission) | undefined;
  /** A hash of the edits that a project's script will make to a node. The node gets its own copy for each hash. */
  readonly editsOf?: ((node: Node) => string | undefined) | undefined;
  /** Gives every node writable files of its own, in place of links into the store. */
  readonly copyFiles?: boolean | undefined;
  /** Compares what is laid out already with its content, and lays out again what differs. */
  readonly checksFiles?: boolean | undefined;
  /** Called for each bundle with an `npm-shrinkwrap.json`, when it is first laid out. */
  readonly onShrinkwrap?: ((id: string) => void) | undefined;
  /** Stops the work, which then rejects with the signal's reason. The next call completes the layout. */
  readonly signal?: AbortSignal | undefined;
}

export interface Prefetched {
  /** The integrity of each node that was fetched. */
  readonly hashes: ReadonlyMap<LayoutNode, string>;
  /** The nodes whose install scripts run. */
  readonly scripted: ReadonlyMap<LayoutNode, ScriptedBundle>;
}

export function hasContent({ locator, lentFrom }: LayoutNode): boolean {
  return locator !== undefined && lentFrom === undefined;
}

/** Whether a script may write to a node's files, which then must not be hard links into the store. */
export function isWritable(
  node: LayoutNode,
  { scripted, editsOf }: ContentOptions & Pick<Prefetched, "scripted">,
): boolean {
  return scripted.has(node) || editsOf?.(node) !== undefined;
}

/** Fetches the bundles whose unit name depends on their content: those with no known hash, or whose scripts may run. */
export async function prefetch(
  roots: readonly LayoutNode[],
  { contentOf, scriptsOf, signal }: ContentOptions,
): Promise<Prefetched> {
  const hashes = new Map<LayoutNode, string>();
  const scripted = new Map<LayoutNode, ScriptedBundle>();
  const isAllowed = (node: LayoutNode): boolean => scriptsOf?.(node) === "run";
  const nodes = [...breadthFirst(roots, dependenciesOf)].filter(hasContent);
  const needed = nodes.filter((node) => !node.integrity || isAllowed(node));
  await forEachConcurrently(needed, signal, async (node) => {
    const content = await contentOf(node);
    hashes.set(node, content.integrity);
    const building = isAllowed(node) ? withScriptsIn(node, content, scriptsOf).map(({ path }) => path) : [];
    if (building.length > 0) scripted.set(node, { ...content, building });
  });
  return { hashes, scripted };
}

/**
 * Asks for downloads well ahead, in the order of `nodes`, and returns a `contentOf` that waits for them. So the
 * connections stay busy while bundles are unpacked and placed, and a server of ours can send a whole batch in one reply.
 * A download takes memory until it is handed over, so each further batch waits until few are left. Nothing waits for
 * them after a failure.
 */
export function downloadingAhead(
  nodes: readonly LayoutNode[],
  { contentOf, needsDownload }: ContentOptions,
): ContentOptions["contentOf"] {
  const unasked = new Set(nodes.filter((node) => hasContent(node) && needsDownload?.(node)));
  const downloads = new Map<LayoutNode, Promise<StoredBundle>>();
  const askForBatch = (): void => {
    for (const node of [...unasked].slice(0, MAX_TARBALLS_PER_STREAM)) {
      const download = contentOf(node);
      // A failure is for the one who asks for that node.
      download.catch(() => undefined);
      downloads.set(node, download);
      unasked.delete(node);
    }
  };
  askForBatch();
  return (node) => {
    if (downloads.size < MIN_DOWNLOADS_AHEAD) askForBatch();
    const download = downloads.get(node) ?? contentOf(node);
    downloads.delete(node);
    unasked.delete(node);
    return download;
  };
}

/** The places whose folder does not hold its node's content. */
export async function damagedAmong<Place extends { readonly node: LayoutNode; readonly folder: string }>(
  places: readonly Place[],
  { contentOf, signal }: ContentOptions,
): Promise<Place[]> {
  const { ContentChecker } = await import("../../storage/content/maintenance.js");
  const checker = new ContentChecker();
  const damaged: Place[] = [];
  const filled = places.filter(({ node }) => hasContent(node));
  await forEachConcurrently(filled, signal, async (place) => {
    const { files } = await contentOf(place.node);
    const changed = await checker.changedIn(place.folder, files);
    if (changed.length > 0 || checker.sharesEmptyFile(place.folder, files)) damaged.push(place);
  });
  return damaged;
}

/** What npm would have run or obeyed in some bundles. It keeps no content, whose lists of files take much memory. */
export class SkipReport {
  readonly #shrinkwraps: string[] = [];
  readonly #scripts = new Set<string>();

  constructor(private readonly options: ContentOptions) {}

  note(node: LayoutNode, content: StoredBundle): void {
    const { scriptsOf = () => "skip" } = this.options;
    if (content.files.some(({ path }) => path === "npm-shrinkwrap.json")) this.#shrinkwraps.push(node.id.toString());
    for (const { path, manifest } of withScriptsIn(node, content, scriptsOf)) {
      if (scriptsOf(node) === "skip")
        this.#scripts.add((path === "" ? [node.id] : [manifest.id, node.id]).join(" in "));
    }
  }

  send(): void {
    for (const id of this.#shrinkwraps) this.options.onShrinkwrap?.(id);
    if (this.#scripts.size > 0) this.options.onScriptsSkipped?.([...this.#scripts].sort());
  }
}

/**
 * Looks at the stored files, since a registry's metadata need not match the tarball. A bundled package can claim any
 * name, so its name can deny its scripts, but only its bundle's can allow them.
 */
export function withScriptsIn(
  node: LayoutNode,
  content: StoredBundle,
  scriptsOf: ContentOptions["scriptsOf"],
): PackageInTarball[] {
  return packagesIn(content).filter(
    ({ manifest: { id }, scripts }) => Object.keys(scripts).length > 0 && scriptsOf?.({ ...node, id }) !== "deny",
  );
}

/** Works on several items at a time. Rejects only once the calls under way have ended, so the caller can clean up. */
export async function forEachConcurrently<Item>(
  items: readonly Item[],
  signal: AbortSignal | undefined,
  act: (item: Item) => Promise<unknown>,
): Promise<void> {
  const waiting = items.values();
  const failures: unknown[] = [];
  const work = async (): Promise<void> => {
    for (const item of waiting) {
      if (failures.length > 0 || signal?.aborted) return;
      await act(item).catch((error: unknown) => failures.push(error));
    }
  };
  await Promise.all(Array.from({ length: MAX_CONCURRENCY }, work));
  signal?.throwIfAborted();
  if (failures.length > 0) throw failures[0];
}
