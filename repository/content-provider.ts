import { setMaxListeners } from "node:events";
import { join } from "node:path";
import { emitWarning } from "node:process";
import { formatLocator, type GitLocator } from "../bundle/locator.js";
import type { Manifest } from "../bundle/manifest.js";
import { withoutCredentials } from "../bundle/npm-dependencies.js";
import { packageNames } from "../configuration/kinds.js";
import type { OverrideRules } from "../resolver/model/overrides.js";
import type { StoredBundle } from "../storage/content-store.js";
import { droppedDependencies } from "./fetch/dropped-dependencies.js";
import { fetchContent } from "./fetch/fetch.js";
import type { FetchContext, Preparer } from "./fetch/fetcher.js";
import { needsDownload } from "./fetch/storage.js";
import type { ContentOptions } from "./layout/contents.js";
import type { InstallScriptOptions } from "./layout/install-scripts.js";
import type { LayoutNode } from "./layout/layout-node.js";
import { type AvailableLayout, layOutAvailable, leftOutWarning } from "./layout/optional-bundles.js";
import { StrayImports } from "./layout/stray-imports.js";
import { type ProgressOptions, stepReporter } from "./progress.js";
import type { ProjectContext } from "./project/context.js";
import { ScriptPermissions } from "./project/scripts/permissions.js";
import { declarationsUnder } from "./project/workspace/declarations.js";
import type { Workspace } from "./project/workspace/workspace.js";

export interface ContentProviderOptions extends ProgressOptions, InstallScriptOptions {
  readonly overrides?: OverrideRules | undefined;
  readonly ignoreScripts?: boolean | undefined;
  readonly signal?: AbortSignal | undefined;
  readonly onWarning?: ((message: string) => void) | undefined;
}

/** Connects the fetchers to the layout: where each node's content comes from, and which bundles may run scripts. */
export class ContentProvider {
  readonly fetching: FetchContext;
  readonly scriptPermissions: ScriptPermissions;
  /** One for each commit whose `prepare` script was not allowed to run, and for each shrinkwrap. */
  readonly warnings = new Set<string>();

  constructor(
    private readonly context: ProjectContext,
    private readonly options: ContentProviderOptions,
    private readonly workspace?: Workspace,
  ) {
    const { home, contentStore, lookup, limits, configuration, settings } = context;
    const written = {
      key: "allowScripts",
      value: options.allowScripts ?? [],
      origin: "options",
      base: configuration.cwd,
    };
    const names = [...configuration.allowScripts, ...packageNames.read(written)];
    this.scriptPermissions = new ScriptPermissions(names, workspace, options.ignoreScripts);
    const [server] = lookup.layers.flatMap((layer) => (layer.settings.type === "server" ? layer.settings : []));
    const { timeoutMs, retries, offline = settings.offline ?? false } = server ?? {};
    // Every fetch under way listens to the signal. Lift the limit on listeners on a copy, and not on the caller's.
    const signal = options.signal && AbortSignal.any([options.signal]);
    if (signal) setMaxListeners(0, signal);
    this.fetching = {
      root: workspace?.folder ?? configuration.cwd,
      reads: workspace?.reads,
      home,
      contentStore,
      lookup,
      limits,
      offline,
      network: { network: configuration.network, timeoutMs, retries },
      signal,
      onFetch: stepReporter(options, "fetching"),
      preparerFor: (locator, manifest) => this.#preparerFor(locator, manifest),
    };
  }

  /** One with the same options that obeys the settings of `workspace`. */
  withWorkspace(workspace: Workspace): ContentProvider {
    return new ContentProvider(this.context, this.options, workspace);
  }

  readonly of = ({ key, locator, id, integrity, patch }: LayoutNode): Promise<StoredBundle> => {
    if (!locator) throw new Error(`${key} has no content`);
    return fetchContent({ locator, id, integrity, patch }, this.fetching);
  };

  /** Like `of`, and warns once of each tarball that has dependencies which `listedOf` lacks. */
  comparing(
    listedOf: (node: LayoutNode) => Manifest | undefined,
    warn: ((message: string) => void) | undefined,
  ): (node: LayoutNode) => Promise<StoredBundle> {
    const warned = new Set<string>();
    return async (node) => {
      const content = await this.of(node);
      if (content.manifest.json.rookery === undefined) return content;
      const manifests = { listed: listedOf(node), packed: content.manifest };
      const warning = droppedDependencies(node, manifests, this.context.lookup);
      if (warning && !warned.has(warning)) warn?.(warning);
      if (warning) warned.add(warning);
      return content;
    };
  }

  /** The options that every kind of layout takes. */
  get forLayout(): ContentOptions & { readonly onBuild: (id: string) => void } {
    const { options, scriptPermissions, context, workspace } = this;
    return {
      contentOf: this.of,
      needsDownload: (node) => needsDownload(node, this.fetching),
      copyFiles: context.configuration.copyFiles ?? workspace?.policy.copyFiles,
      scriptsOf: (node) => scriptPermissions.actionFor(node),
      onScriptsSkipped: options.onScriptsSkipped,
      onShrinkwrap: (id) => this.warnings.add(shrinkwrapWarning(id)),
      onBuild: stepReporter(options, "building"),
      signal: this.fetching.signal,
    };
  }

  strayImports(warn: (message: string) => void): StrayImports {
    const { options, context, workspace } = this;
    const rules = [options.overrides ?? {}, context.configuration.overrides, ...(workspace?.policy.overrides ?? [])];
    return new StrayImports(declarationsUnder(rules, workspace), warn);
  }

  /** Lays out a node and all its dependencies in the home, outside any project. */
  async layOutInHome(root: LayoutNode, onScriptsSkipped = this.options.onScriptsSkipped): Promise<AvailableLayout> {
    const { home, contentStore } = this.context;
    const onWarning = this.options.onWarning ?? this.context.settings.onWarning ?? emitWarning;
    const layout = await layOutAvailable(root, {
      ...this.forLayout,
      contentOf: this.comparing(({ manifest }) => manifest, this.context.settings.onWarning),
      onScriptsSkipped,
      onShrinkwrap: (id) => onWarning(shrinkwrapWarning(id)),
      onLeftOut: (id, failure) => onWarning(leftOutWarning([root], id, failure)),
      folder: join(home, "layout"),
      leases: contentStore.leases,
      lastRepair: contentStore.folder.lastRepair(),
    });
    const strayImports = this.strayImports(onWarning);
    for (const [node, folder] of layout.folders) if (node.lentFrom === undefined) strayImports.check(node, folder);
    return layout;
  }

  #preparerFor(locator: GitLocator, { id }: Manifest): Preparer | undefined {
    const action = this.scriptPermissions.actionFor({ id, locator });
    if (action === "run") return (folder) => this.context.prepare(folder, this.options.signal);
    const entry = JSON.stringify(withoutCredentials(formatLocator(locator)));
    const advice = `\`rookery approve ${id.packageName}\` runs it, and adds ${entry} to the allowed scripts`;
    if (action === "skip") this.warnings.add(`skipped the prepare script of ${id.toString()}; ${advice}`);
    return undefined;
  }
}

function shrinkwrapWarning(id: string): string {
  return `the npm-shrinkwrap.json of ${id} is ignored; to pin its dependencies, use overrides`;
}
