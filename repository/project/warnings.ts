import { isJsonObject } from "../../bundle/json.js";
import type { Manifest } from "../../bundle/manifest.js";
import type { LayoutNode } from "../layout/layout-node.js";
import type { Lock } from "./lock/index.js";

const LIFECYCLE_EVENTS = ["preinstall", "install", "postinstall", "prepare"];

/** The lock keeps no ranges of published bundles, so this says less than a resolution does. */
export function unmetPeersAmong(nodes: readonly LayoutNode[], lock: Lock): string[] {
  const lines = nodes.flatMap(({ key, id, dependencies }) =>
    [...dependencies]
      .filter(([slot]) => lock.nodes[key]?.unmet?.includes(slot))
      .map(([, { node }]) => `unmet peer: ${id.toString()} got ${node.id.toString()}, which is outside its range`),
  );
  return [...new Set(lines)];
}

export function ownScriptsOf({ json: { scripts } }: Manifest): string[] {
  const events = LIFECYCLE_EVENTS.filter((event) => isJsonObject(scripts) && scripts[event]);
  return events.length > 0 ? [`the project's own scripts are not run: ${events.join(", ")}; use npm run NAME`] : [];
}

export function skippedScripts(ids: readonly string[]): string {
  return `skipped the install scripts of ${ids.join(", ")}; to run them, name them in rookery.allowScripts in package.json`;
}
