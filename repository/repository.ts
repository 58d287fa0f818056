// A method imports its machinery when it is first called, so a program that only resolves never loads tar.
import { join } from "node:path";
import { RookeryError } from "../bundle/errors.js";
import type { Manifest } from "../bundle/manifest.js";
import type { ResolvedNode } from "../resolver/node.js";
import type { ResolveOptions as ResolverOptions } from "../resolver/options.js";
import type { Resolution } from "../resolver/resolution.js";
import type { Root } from "../resolver/root.js";
import { type Configuration, readConfiguration } from "../storage/configuration/configuration.js";
import type { ConfigurationOptions } from "../storage/configuration/options.js";
import { mergeOverrides } from "../storage/configuration/override-merge.js";
import { checkOverrides } from "../storage/configuration/overrides.js";
import { ContentStore, type StoredBundle } from "../storage/content-store.js";
import { BundleLookup } from "../storage/lookup.js";
import { ServerStorage } from "../storage/server/storage.js";
import type { BundleStorage } from "../storage/storage.js";
import { type ProgressOptions, stepReporter } from "./progress.js";
import { readProjectManifest } from "./project/manifest.js";
import type { PackOptions } from "./publishing/pack.js";
import type { PublishOptions } from "./publishing/publish.js";
import type { PackedBundle, PublishedBundle } from "./publishing/report.js";

export type RepositoryOptions = ConfigurationOptions;

export interface ResolveOptions extends ResolverOptions<BundleLookup>, ProgressOptions {}

export interface RunOptions extends ResolveOptions {
  readonly args?: readonly string[] | undefined;
  /** Which of the bundle's commands. By default the one that npx would pick. */
  readonly bin?: string | undefined;
  /** Told of the graph before anything is fetched or started. */
  readonly onResolved?: ((resolution: Resolution<BundleLookup>) => void) | undefined;
}

/** Opening checks the options and no more: it makes no request and writes nothing. */
export async function openRepository(options: RepositoryOptions = {}): Promise<Repository> {
  return new Repository(await readConfiguration(options));
}

/** The configured storages, and what a program can do with them. */
export class Repository {
  readonly lookup: BundleLookup;
  readonly #configuration: Configuration;
  readonly #storages: readonly BundleStorage[];
  readonly #contentStore: ContentStore;

  /** @internal */
  constructor(configuration: Configuration) {
    const { home, limits, storages } = configuration;
    this.#configuration = configuration;
    this.#storages = storages.map((settings) => new ServerStorage(settings, limits));
    this.#contentStore = new ContentStore(home, limits);
    this.lookup = BundleLookup.over(this.#storages);
  }

  /** Resolves a manifest, a list of specs, or one spec such as `acme.lint@^1`, whose bundle is then the root node. */
  async resolve(root: Root, options: ResolveOptions = {}): Promise<Resolution<BundleLookup>> {
    const { resolveOver } = await import("../storage/resolve.js");
    const { limits } = this.#configuration;
    const overrides = mergeOverrides(checkOverrides(options.overrides), this.#configuration.overrides);
    const onListed = stepReporter(options, "resolving");
    return resolveOver(this.lookup, root, { ...options, overrides, limits, onListed });
  }

  /** The `package.json` of the working folder, as a root to resolve. */
  readProject(): Promise<Manifest> {
    return readProjectManifest(this.#configuration.cwd, this.#configuration.limits);
  }

  /** Packs a folder into `NAME-VERSION.tgz`. The same files give the same bytes. */
  async pack(folder: string, options: PackOptions = {}): Promise<PackedBundle> {
    const { pack } = await import("./publishing/pack.js");
    return pack(folder, options, this.#configuration);
  }

  /** Publishes folders and tarballs to the first storage that takes them. All are checked before any is sent. */
  async publish(inputs: string | readonly string[], options: PublishOptions = {}): Promise<PublishedBundle[]> {
    const { publish } = await import("./publishing/publish.js");
    return publish([inputs].flat(), options, this.#storages, this.#configuration);
  }

  /** Runs a bundle's command on this process's standard streams, and returns its exit status. */
  async run(spec: string, { args = [], bin, onResolved, ...options }: RunOptions = {}): Promise<number> {
    const [{ layOut }, { pickBin, runBin }] = await Promise.all([
      import("./loader/layout.js"),
      import("./loader/run.js"),
    ]);
    const resolution = await this.resolve(spec, options);
    onResolved?.(resolution);
    const { root } = resolution;
    // A bundle with nothing to run is refused before its tree is fetched.
    pickBin(root.manifest, bin);

    const fetching = stepReporter(options, "fetching");
    const folders = await layOut(root, {
      folder: join(this.#configuration.home, "layout"),
      contentOf: (node) => this.#contentOf(node, fetching),
    });
    const folder = folders.get(root);
    if (folder === undefined) throw new Error(`${root.key} is missing from its own layout`);
    stepReporter(options, "starting")(root.id.toString());
    return runBin(folder, root.manifest, { bin, args });
  }

  /** Fails the requests under way. Afterwards nothing of the repository keeps the process alive. */
  async close(): Promise<void> {
    await Promise.all(this.#storages.map((storage) => storage.close()));
  }

  #contentOf(
    { id, integrity = "", context }: ResolvedNode<BundleLookup>,
    onFetch: (id: string) => void,
  ): Promise<StoredBundle> {
    const origin = id.toString();
    const open = async (): Promise<AsyncIterable<Uint8Array>> => {
      onFetch(origin);
      const bundle = await context.lookupBundle(id);
      if (!bundle) throw new RookeryError("BUNDLE_NOT_FOUND", `${origin} was removed after it was resolved`);
      return bundle.open();
    };
    return this.#contentStore.obtain({ integrity, origin, open });
  }
}
