// Warns of deprecated versions. The lock keeps their messages, so that an install from it needs no request for them.
import type { Manifest } from "../../bundle/manifest.js";
import type { LayoutNode } from "../layout/layout-node.js";
import type { Lock } from "./lock/lock.js";

const MAX_MESSAGE_CHARACTERS = 500;
const MAX_SHOWN = 10;

/** The publisher's message as one short line, which cannot pass for further lines of output. */
export function deprecationOf({ deprecated }: Pick<Manifest, "deprecated">): string | undefined {
  const line = deprecated?.replace(/\s+/g, " ").trim();
  return line && line.length > MAX_MESSAGE_CHARACTERS ? `${line.slice(0, MAX_MESSAGE_CHARACTERS - 1)}…` : line;
}

export function formatDeprecation(id: string, message: string): string {
  return `${id} is deprecated: ${message}`;
}

/**
 * A warning for each of the bundles that was just `added` to node_modules, or whose deprecation is new to the lock. The
 * bundles come nearest first, and past a screenful they are only named.
 */
export function deprecationsAmong(
  bundles: readonly LayoutNode[],
  added: readonly string[],
  { lock, previous }: { readonly lock: Lock; readonly previous: Lock | undefined },
): string[] {
  const known = new Set(Object.values(previous?.nodes ?? {}).flatMap(({ id, deprecated }) => (deprecated ? id : [])));
  const messages = new Map<string, string>();
  for (const node of bundles.flatMap(({ key }) => lock.nodes[key] ?? [])) {
    const message = deprecationOf({ deprecated: node.deprecated });
    if (message && (!known.has(node.id) || added.includes(node.id))) messages.set(node.id, message);
  }
  const lines = Array.from(messages, ([id, message]) => formatDeprecation(id, message)).slice(0, MAX_SHOWN);
  const further = [...messages.keys()].slice(MAX_SHOWN);
  return further.length === 0 ? lines : [...lines, `also deprecated: ${further.join(", ")}; \`rookery info\` says why`];
}
