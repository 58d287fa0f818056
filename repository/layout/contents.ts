// What every layout asks about the content of its nodes.
import { breadthFirst } from "../../resolver/model/graph.js";
import type { StoredBundle } from "../../storage/content-store.js";
import { hasInstallScripts, type InstallScriptOptions } from "./install-scripts.js";
import type { LayoutNode } from "./layout-node.js";
import { dependenciesOf } from "./layout-plan.js";

const BUNDLES_AT_ONCE = 16;

/** `skip` is told to `onScriptsSkipped`, and `deny` is silent. */
export type ScriptVerdict = "run" | "skip" | "deny";

export interface ContentOptions<Node extends LayoutNode = LayoutNode> extends Pick<
  InstallScriptOptions,
  "onScriptsSkipped"
> {
  /** With any patch applied. Asked only for a node that is not laid out yet, has no hash or is allowed its scripts. */
  readonly contentOf: (node: Node) => Promise<StoredBundle>;
  /** What becomes of a node's install scripts. By default they are skipped. */
  readonly scriptsOf?: ((node: Node) => ScriptVerdict) | undefined;
  /** A hash of the edits that a project's script will make to a node. It then gets files of its own, anew for each. */
  readonly editsOf?: ((node: Node) => string | undefined) | undefined;
  /** Stops the work, which then rejects with the signal's reason. The next call completes it. */
  readonly signal?: AbortSignal | undefined;
}

export interface ReadAhead {
  readonly hashes: ReadonlyMap<LayoutNode, string>;
  /** The nodes whose install scripts run. */
  readonly scripted: ReadonlyMap<LayoutNode, StoredBundle>;
}

export function hasContent({ locator, lentFrom }: LayoutNode): boolean {
  return locator !== undefined && lentFrom === undefined;
}

/** Whether a script may write to its files, which then cannot be the store's. */
export function isWritable(
  node: LayoutNode,
  { scripted, editsOf }: ContentOptions & Pick<ReadAhead, "scripted">,
): boolean {
  return scripted.has(node) || editsOf?.(node) !== undefined;
}

/** Fetches the bundles that cannot be named unread: those listed with no hash, and those whose scripts may run. */
export async function readAhead(
  roots: readonly LayoutNode[],
  { contentOf, scriptsOf, signal }: ContentOptions,
): Promise<ReadAhead> {
  const hashes = new Map<LayoutNode, string>();
  const scripted = new Map<LayoutNode, StoredBundle>();
  const isAllowed = (node: LayoutNode): boolean => scriptsOf?.(node) === "run";
  const nodes = [...breadthFirst(roots, dependenciesOf)].filter(hasContent);
  const unnamed = nodes.filter((node) => !node.integrity || isAllowed(node));
  await forEachAtOnce(unnamed, signal, async (node) => {
    const content = await contentOf(node);
    hashes.set(node, content.integrity);
    if (isAllowed(node) && hasInstallScripts(content)) scripted.set(node, content);
  });
  return { hashes, scripted };
}

export function reportSkipped(
  placed: ReadonlyMap<LayoutNode, StoredBundle>,
  { scriptsOf = () => "skip", onScriptsSkipped }: ContentOptions,
): void {
  const skipped = [...placed].filter(([node, content]) => hasInstallScripts(content) && scriptsOf(node) === "skip");
  if (skipped.length > 0) onScriptsSkipped?.([...new Set(skipped.map(([{ id }]) => id.toString()))].sort());
}

/** After a failure or an abort it starts no more, but waits for those under way, so that the caller can clean up. */
export async function forEachAtOnce<Item>(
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
  await Promise.all(Array.from({ length: BUNDLES_AT_ONCE }, work));
  signal?.throwIfAborted();
  if (failures.length > 0) throw failures[0];
}
