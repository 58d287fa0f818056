// Which bundles bring install scripts into a lock. The lock does not say, so the store and cached listings are asked.
import { BundleIdentifier } from "../../../bundle/identifier.js";
import { installScriptsOf } from "../../../bundle/inspect/install-scripts.js";
import { bundledNames } from "../../../bundle/npm-dependencies.js";
import { packagesIn } from "../../layout/bundled-packages.js";
import { forEachConcurrently } from "../../layout/contents.js";
import type { NodeChange } from "../lock/changes.js";
import { locatorOf, type Lock, type LockedNode } from "../lock/lock.js";
import type { OpenWorkspace } from "../open.js";
import { ScriptPermissions } from "../scripts/permissions.js";
import { KnownBundles } from "./known-bundles.js";
import type { LockDiff, NewInstallScripts } from "./report.js";

type Scripts = NewInstallScripts["scripts"] | "none" | "unknown";

export async function newScriptsIn(
  changes: readonly NodeChange[],
  previous: Lock | undefined,
  open: OpenWorkspace,
): Promise<Pick<LockDiff, "newScripts" | "unknownScripts">> {
  const known = new KnownBundles(open);
  const permissions = new ScriptPermissions(open.context.configuration.allowScripts, open.workspace);
  const old = new Set(Object.values(previous?.nodes ?? {}).map(bytesOf));
  const arrivals = changes.flatMap(({ from, to }) =>
    to && locatorOf(to) && to.storage !== "link" && !old.has(bytesOf(to)) ? { from, to } : [],
  );

  const found = new Map<string, NewInstallScripts>();
  const unknown = new Set<string>();
  await forEachConcurrently(arrivals, undefined, async ({ from, to }) => {
    const scripts = await scriptsOf(to, known);
    if (scripts === "unknown") unknown.add(to.id);
    if (typeof scripts === "string") return;
    const before = from ? await scriptsOf(from, known) : "none";
    if (typeof before !== "string") return;
    const allowed = permissions.actionFor({ id: BundleIdentifier.parse(to.id), locator: locatorOf(to) }) === "run";
    found.set(bytesOf(to), { id: to.id, scripts, allowed, unknownBefore: before === "unknown" ? from?.id : undefined });
  });
  return {
    newScripts: [...found.keys()].sort().flatMap((key) => found.get(key) ?? []),
    unknownScripts: [...unknown].sort(),
  };
}

function bytesOf({ id, integrity, commit, directory, patch }: LockedNode): string {
  return [id, integrity, commit, directory, patch?.hash].join(" ");
}

async function scriptsOf(node: LockedNode, known: KnownBundles): Promise<Scripts> {
  const content = await known.contentOf(node);
  if (content) {
    const entries = packagesIn(content).flatMap(({ path, manifest, scripts }) =>
      Object.entries(scripts).map(([event, command]) => [path ? `${manifest.name} ${event}` : event, command] as const),
    );
    return entries.length > 0 ? Object.fromEntries(entries) : "none";
  }
  const manifest = await known.listedManifestOf(node);
  if (!manifest) return "unknown";
  const scripts = installScriptsOf(manifest, []);
  if (Object.keys(scripts).length > 0 || manifest.json.hasInstallScript === true) return scripts;
  // A listing tells nothing of what a patch adds, or of the packages inside a tarball.
  return node.patch || bundledNames(manifest.json).length > 0 ? "unknown" : "none";
}
