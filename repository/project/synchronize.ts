import { RookeryError } from "../../bundle/errors.js";
import type { Manifest } from "../../bundle/manifest.js";
import { formatCompromises } from "../../resolver/format/compromises.js";
import { breadthFirst } from "../../resolver/graph.js";
import { mergeOverrides } from "../../storage/configuration/override-merge.js";
import { checkOverrides } from "../../storage/configuration/overrides.js";
import type { BundleLookup } from "../../storage/lookup.js";
import type { LayoutNode } from "../layout/layout-node.js";
import { dependenciesOf } from "../layout/layout-plan.js";
import { stepReporter } from "../progress.js";
import { lockedContent, refuseReplaced } from "./content.js";
import { allowedScripts, type ProjectContext } from "./context.js";
import { installGraph } from "../layout/node-modules/install-graph.js";
import { changesBetween, graphOf, type LockedProject, lockProject, writeLock } from "./lock/index.js";
import type { FrozenOption, InstallOptions, InstallReport } from "./options.js";
import { refuseUnsupported, suppliesOf } from "./supplies.js";
import { forgetInstalled, inputsOf, recordInstalled } from "./up-to-date.js";
import { ownScriptsOf, skippedScripts, unmetPeersAmong } from "./warnings.js";

/** What a command wants of the project. */
export interface Goal extends FrozenOption {
  readonly manifest: Manifest;
  readonly update?: true | readonly string[] | undefined;
  readonly resolve?: ProjectContext["resolve"];
  /** Called once nothing speaks against the new lock, and before it is written. It may refuse by throwing. */
  readonly onLocked?: (locked: LockedProject) => Promise<void>;
}

/**
 * Brings the lock in line with the manifest, and node_modules with the lock. The caller must have the project's turn.
 * Each is written after what it follows from, so the next install completes one that was killed.
 */
export async function synchronize(
  project: ProjectContext,
  goal: Goal,
  options: InstallOptions,
): Promise<InstallReport> {
  const { folder, configuration, lookup } = project;
  const { manifest, frozen, update, resolve = project.resolve } = goal;
  refuseUnsupported(manifest);
  const allowScripts = [...manifest.rookery.allowScripts, ...allowedScripts(configuration, options)];
  const supplied = await suppliesOf(manifest, project);
  const overrides = mergeOverrides(checkOverrides(options.overrides), configuration.overrides);
  const locked = await lockProject({
    folder,
    manifest,
    supplied,
    frozen,
    update,
    resolve,
    options: { ...options, overrides },
  });
  const { lock, previous, resolution, needsWriting } = locked;
  const root = graphOf(lock, { folder, manifest, platform: options.platform, omit: options.omit });
  const nodes = [...breadthFirst([root], dependenciesOf)].filter((node) => node !== root);
  await refuseReplaced(nodes, lookup);
  const unmet = unmetPeersAmong(nodes, lock);
  if (options.strictPeers && unmet.length > 0) {
    throw new RookeryError("UNSATISFIABLE", ["rookery.lock does not have strict peers:", ...unmet].join("\n  "), {
      hint: "`rookery update --strict-peers` looks for versions that fit.",
    });
  }

  await goal.onLocked?.(locked);
  if (needsWriting) writeLock(folder, lock);
  const inputs = inputsOf(folder, project.settings, options);

  const passing: string[] = [];
  const fetching = stepReporter(options, "fetching");
  forgetInstalled(folder);
  const { added, removed } = await installGraph(root, {
    folder,
    leases: project.leases,
    contentOf: (node) => lockedContent(node, project, fetching),
    allowScripts,
    hoist: manifest.rookery.hoist,
    onBuild: stepReporter(options, "building"),
    onScriptsSkipped(ids) {
      passing.push(skippedScripts(ids));
      options.onScriptsSkipped?.(ids);
    },
    onLeftOut: (id, failure) => passing.push(`${id} is optional, and is left out: ${failure.message}`),
  });

  const bundles = new Set(nodes.map(({ id }) => id.toString())).size;
  const ownScripts = ownScriptsOf(manifest);
  const isSettled = nodes.every((node) => isImmutable(node, lookup));
  recordInstalled(folder, inputs, { bundles, warnings: [...unmet, ...ownScripts], isSettled });
  return {
    folder,
    upToDate: !needsWriting && added.length + removed.length === 0,
    bundles,
    changes: changesBetween(previous, lock),
    warnings: [...(resolution ? formatCompromises(resolution) : unmet), ...passing, ...ownScripts],
  };
}

/** A path, or a local or params bundle, may change while the manifest and the lock stay the same. */
function isImmutable({ storage: name }: LayoutNode, lookup: BundleLookup): boolean {
  return lookup.layers.some(({ storage, settings }) => storage.name === name && settings.type === "server");
}
