// The bundles of one call of `publish`. Each is read and checked as it is added, and none is sent before all are.
import { mkdtemp, readFile, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { checkProvenance } from "../../bundle/archive/provenance.js";
import { asFileFailure, codeOf, RookeryError } from "../../bundle/errors.js";
import { decodeText, type JsonObject } from "../../bundle/json.js";
import type { Manifest } from "../../bundle/manifest.js";
import { isPrerelease } from "../../bundle/versions/version.js";
import type { Configuration } from "../../configuration/configuration.js";
import { readNpmSettings } from "../../configuration/npm/npmrc.js";
import { npmFlag, npmOtp, type NpmSettings } from "../../configuration/npm/setting.js";
import { groupedBy } from "../../resolver/model/graph.js";
import type { DialogueOptions } from "../../storage/server/dialogue.js";
import type { BundleAccess, CheckedStorage, PublishReceipt, PublishTarget, Rehearsal } from "../../storage/storage.js";
import { stepReporter } from "../progress.js";
import type { Workspace } from "../project/workspace/workspace.js";
import { Companions } from "./companions.js";
import { type Destination, Destinations } from "./destinations.js";
import { type CheckedInput, isFile, readInput } from "./input.js";
import { FolderLifecycle, type LifecycleOptions } from "./lifecycle.js";
import { firstLocal } from "./local.js";
import { type PublishedBundle, reportOn } from "./report.js";
import { type BundleSettings, checkChosen, settingsFor } from "./settings.js";

export interface PublishOptions extends LifecycleOptions, DialogueOptions {
  /**
   * The dist-tag that will name each bundle. By default its `publishConfig.tag`, or npm's setting. Without any it is
   * `latest`, unless a prerelease or an older version would take that tag from another.
   */
  readonly tag?: string | undefined;
  /** Who may read each bundle, in all its versions. By default its `publishConfig.access`, or npm's setting. */
  readonly access?: BundleAccess | undefined;
  /** Publish to the first local storage, where a version may be replaced, and not to a server. */
  readonly local?: boolean | undefined;
  /** Check everything, ask a Rookery server whether it would take each bundle, and publish nothing. By default npm's `dry-run` setting. */
  readonly dryRun?: boolean | undefined;
  /** A Sigstore bundle to send along, which must be about the one tarball. Its signature is not checked. */
  readonly provenanceFile?: string | undefined;
  /** Publish a folder even if it lacks a file that its manifest names, or seems to hold a secret. */
  readonly force?: boolean | undefined;
  /** Gets the report of each bundle that is sent, or would be in a dry run, even if the call fails afterwards. */
  readonly onPublished?: ((bundle: PublishedBundle) => void) | undefined;
}

/** Where a bundle goes, and with what. */
export interface Routing extends Destination {
  readonly settings: BundleSettings;
}

/** One bundle, with all that was decided for it. */
interface PlannedBundle extends Routing {
  readonly input: CheckedInput;
  /** Undefined only in a dry run that has no server. */
  readonly destination: string | undefined;
}

export class PublishBatch {
  /** By identifier, in the order of sending. */
  readonly #planned = new Map<string, PlannedBundle>();
  readonly #reading: (subject: string) => void;
  readonly #local: PublishTarget | undefined;
  readonly #destinations: Destinations;

  private constructor(
    readonly options: PublishOptions,
    storages: readonly CheckedStorage[],
    private readonly context: Configuration & {
      readonly npm: NpmSettings;
      readonly scratch: string;
      readonly provenance: string | undefined;
    },
  ) {
    this.#reading = stepReporter(options, "reading");
    this.#local = options.local ? localTarget(storages, options) : undefined;
    this.#destinations = new Destinations(storages, context, context.npm);
  }

  /** Opens a batch for as long as `work` takes. */
  static async with<Result>(
    given: PublishOptions,
    storages: readonly CheckedStorage[],
    configuration: Configuration,
    work: (batch: PublishBatch) => Promise<Result>,
  ): Promise<Result> {
    const npm = readNpmSettings(configuration.cwd, process.env);
    const options = withDefaults(given, npm);
    const provenance = await readProvenance(options, configuration.cwd);
    const scratch = await mkdtemp(join(tmpdir(), "rookery-publish-")).catch((error: unknown) => {
      throw asFileFailure(error, "make a temporary folder");
    });
    try {
      const batch = new PublishBatch(options, storages, { ...configuration, npm, scratch, provenance });
      return await work(batch).finally(() => batch.#destinations.close());
    } finally {
      await rm(scratch, { recursive: true, force: true });
    }
  }

  /** Checks a tarball, or runs a folder's scripts and packs it. `label` is what the progress calls it. */
  read(source: string, label: string, workspace?: Workspace): Promise<CheckedInput> {
    const { limits, npm, scratch } = this.context;
    const { tag, dryRun, force = false, local: isLocal = false } = this.options;
    const env = {
      npm_command: "publish",
      ...(tag !== undefined && { npm_config_tag: tag }),
      // A script that publishes something else must not do so in a dry run.
      ...(dryRun !== undefined && { npm_config_dry_run: String(dryRun) }),
    };
    this.#reading(label);
    const lifecycle = isFile(source)
      ? undefined
      : new FolderLifecycle(source, this.options, { limits, npm, env, workspace });
    return readInput(source, { lifecycle, scratch, limits, workspace, force, isLocal });
  }

  routingOf(manifest: Manifest, publishConfig: JsonObject): Routing {
    const settings = settingsFor(manifest, publishConfig, this.options, this.context.npm);
    const destination = this.#local
      ? { target: this.#local, warnings: [] }
      : this.#destinations.of(manifest.name, settings);
    return { ...destination, settings };
  }

  /** Overlapping wildcards may name the same bytes twice. Different bytes under one identifier are an error. */
  add(checked: CheckedInput): void {
    const text = this.context.provenance;
    const input = text === undefined ? checked : { ...checked, provenance: checkProvenance(text, checked) };
    const { manifest, publishConfig } = input;
    const id = manifest.id.toString();
    const earlier = this.#planned.get(id)?.input;
    if (!earlier) {
      const routing = this.routingOf(manifest, publishConfig);
      this.#planned.set(id, {
        ...routing,
        input,
        destination: destinationOf(routing.target, manifest.name, this.options),
      });
    } else if (earlier.integrity !== input.integrity) {
      throw new RookeryError("INVALID_BUNDLE", `${earlier.source} and ${input.source} are both ${id}, but differ`, {
        hint: "Publish one of them, or give the other a version of its own.",
      });
    }
  }

  send(): Promise<PublishedBundle[]> {
    return sendAll([...this.#planned.values()], this.options);
  }
}

function withDefaults(options: PublishOptions, npm: NpmSettings): PublishOptions {
  checkChosen(options);
  const { dryRun = npmFlag(npm, "dry-run"), otp = npmOtp(npm) } = options;
  return { ...options, dryRun, otp };
}

async function readProvenance({ provenanceFile, local }: PublishOptions, cwd: string): Promise<string | undefined> {
  if (provenanceFile === undefined) return undefined;
  if (local) throw new RookeryError("INVALID_CONFIGURATION", "A local storage keeps no provenance: only a server does");
  const bytes = await readFile(resolve(cwd, provenanceFile)).catch((error: unknown) => {
    throw asFileFailure(error, `read the provenance in ${provenanceFile}`);
  });
  return decodeText(bytes);
}

function localTarget(storages: readonly CheckedStorage[], { access }: PublishOptions): PublishTarget {
  if (access)
    throw new RookeryError("INVALID_CONFIGURATION", "A local storage has no access to set: only a server has");
  const storage = firstLocal(storages);
  return {
    destinationOf: () => storage.root,
    async publish(tarball, tag) {
      // Only a tag that was asked for is set. Without one, `latest` is the newest release.
      await storage.publish(tarball, tag);
      return { tag: tag ?? "latest", warnings: [] };
    },
  };
}

function destinationOf(target: PublishTarget, packageName: string, { dryRun }: PublishOptions): string | undefined {
  try {
    return target.destinationOf(packageName);
  } catch (error) {
    if (dryRun && codeOf(error) === "INVALID_CONFIGURATION") return undefined;
    throw error;
  }
}

async function sendAll(planned: readonly PlannedBundle[], options: PublishOptions): Promise<PublishedBundle[]> {
  const { dryRun = false } = options;
  const publishing = stepReporter(options, "publishing", planned.length);
  const published: PublishedBundle[] = [];
  const companionsAt = companionsByDestination(planned);
  for (const bundle of planned) {
    const { input, settings, target, destination } = bundle;
    const report = reportOn(input);
    if (!dryRun) publishing(`${report.id} to ${destination ?? ""}`);
    const sentBefore = dryRun ? [] : published.map(({ id }) => id);
    const companions = companionsAt.get(destination)?.of(input.manifest);
    const sending: Promise<PublishReceipt & Rehearsal> = dryRun
      ? forecast(bundle, companions)
      : target.publish(input, settings.tag, settings.access, options, companions);
    const receipt = await sending.catch((error: unknown) => {
      throw withHints(error, [...settings.warnings, ...bundle.warnings, ...publishedAllTheSame(sentBefore)]);
    });
    if (!dryRun) companionsAt.get(destination)?.noteSent(input.manifest);
    try {
      const outcome = dryRun ? ["This was a dry run."] : publishedAllTheSame([...sentBefore, report.id]);
      await input.lifecycle?.afterPublishing(outcome.join());
    } finally {
      const warnings = [input, settings, bundle, receipt, input.lifecycle].flatMap((each) => each?.warnings ?? []);
      const result = { ...report, tag: receipt.tag ?? "", destination, dryRun, unasked: receipt.unasked, warnings };
      published.push(result);
      options.onPublished?.(result);
    }
  }
  return published;
}

function companionsByDestination(planned: readonly PlannedBundle[]): Map<string | undefined, Companions> {
  const groups = [...groupedBy(planned, ({ destination }) => destination)];
  return new Map(groups.map(([place, bundles]) => [place, new Companions(bundles.map(({ input }) => input.manifest))]));
}

function publishedAllTheSame(ids: readonly string[]): string[] {
  return ids.length === 0 ? [] : [`${ids.join(", ")} ${ids.length === 1 ? "is" : "are"} published all the same.`];
}

function withHints(cause: unknown, hints: readonly string[]): unknown {
  if (!(cause instanceof RookeryError) || hints.length === 0) return cause;
  return new RookeryError(cause.code, cause.message, { hint: cause.hint, hints, cause });
}

/** A dry run does not ask where `latest` is. */
async function forecast(
  { input, target, destination, settings: { tag, access } }: PlannedBundle,
  companions: readonly string[] | undefined,
): Promise<PublishReceipt & Rehearsal> {
  const { manifest } = input;
  const { warnings = [], unasked }: Partial<Rehearsal> =
    destination === undefined
      ? { unasked: "no server is named" }
      : ((await target.rehearse?.(input, { tag, access, companions })) ?? {});
  const warning = `${manifest.id.toString()} is a prerelease, so it will not take latest from a release; name a tag with --tag`;
  const ofTag = tag === undefined && isPrerelease(manifest.version) ? [warning] : [];
  return { tag: tag ?? "latest", warnings: [...warnings, ...ofTag], unasked };
}
