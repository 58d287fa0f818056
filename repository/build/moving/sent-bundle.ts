// A bundle and its dependencies as plain data, from which a worker lays out the same versions.
import { messageOf } from "../../../bundle/errors.js";
import { BundleIdentifier } from "../../../bundle/identifier.js";
import { formatLocator } from "../../../bundle/locator.js";
import { withoutCredentials } from "../../../bundle/npm-dependencies.js";
import { breadthFirst } from "../../../resolver/model/graph.js";
import { ContentProvider } from "../../content-provider.js";
import { type LayoutEdge, type LayoutNode, valueFor } from "../../layout/layout-node.js";
import { dependenciesOf } from "../../layout/layout-plan.js";
import type { ProjectContext } from "../../project/context.js";
import { CannotMoveError } from "../queue/transport.js";

export interface SentNode extends Pick<LayoutNode, "key" | "locator" | "integrity"> {
  readonly id: string;
  /** The entry of `allowScripts` for it, if the project lets its install scripts run. */
  readonly allowedAs: string | undefined;
  readonly edges: readonly (readonly [slot: string, index: number, dependency: LayoutEdge["dependency"]])[];
}

/** The bundle comes first. */
export function describeBundle(root: LayoutNode, contents: ContentProvider): SentNode[] {
  const { scriptPermissions } = contents;
  const indexes = new Map(Array.from(breadthFirst([root], dependenciesOf), (node, index) => [node, index]));
  return Array.from(indexes.keys(), (node) => {
    const obstacle = obstacleOf(node, contents);
    if (obstacle !== undefined) throw new CannotMoveError(`${node.id.toString()} ${obstacle}`);
    const { key, id, locator, integrity, dependencies } = node;
    const allowedAs = scriptPermissions.actionFor(node) === "run" ? scriptPermissions.entryFor(node) : undefined;
    const edges = Array.from(dependencies).flatMap(([slot, { node: to, dependency }]) => {
      const index = indexes.get(to);
      const { visibility, need } = dependency;
      return index === undefined ? [] : [[slot, index, { visibility, need }] as const];
    });
    return { key, id: id.toString(), locator, integrity, allowedAs, edges };
  });
}

function obstacleOf({ locator, lentFrom, patch }: LayoutNode, { fetching }: ContentProvider): string | undefined {
  const local = "is a local bundle, which no worker can fetch";
  if (!locator || lentFrom !== undefined || locator.type === "link" || locator.type === "file") return local;
  if (patch) return "is patched, which no worker can repeat";
  if (locator.type === "storage") {
    const layer = fetching.lookup.layers.find(({ storage }) => storage.name === locator.storage);
    return layer?.settings.type === "server" ? undefined : local;
  }
  const address = formatLocator(locator);
  return withoutCredentials(address) === address ? undefined : "has credentials in its address";
}

/** Gives the bundle's folder in the worker's home. The worker's own storages are asked, and must have the same bytes. */
export async function layOutBundle(
  sent: readonly SentNode[],
  project: ProjectContext,
  signal: AbortSignal,
): Promise<string> {
  const nodes = sent.map(({ key, id, locator, integrity }) => ({
    key,
    id: BundleIdentifier.parse(id),
    locator,
    integrity,
    lentFrom: undefined,
    dependencies: new Map<string, LayoutEdge>(),
  }));
  for (const [from, { edges }] of sent.entries()) {
    for (const [slot, to, dependency] of edges) {
      nodes[from]?.dependencies.set(slot, { node: nodes[to] as LayoutNode, dependency });
    }
  }
  const root = nodes[0] as LayoutNode;
  // The project decides whose scripts run, and the build has already given the warnings.
  const configuration = { ...project.configuration, allowScripts: sent.flatMap(({ allowedAs }) => allowedAs ?? []) };
  const contents = new ContentProvider({ ...project, configuration }, { signal, onWarning: () => undefined });
  try {
    return valueFor((await contents.layOutInHome(root, () => undefined)).folders, root);
  } catch (cause) {
    throw new CannotMoveError(`a worker could not get ${root.id.toString()}: ${messageOf(cause)}`);
  }
}
