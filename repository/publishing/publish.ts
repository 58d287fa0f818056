import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { asFileFailure, codeOf, RookeryError } from "../../bundle/errors.js";
import { isPrerelease } from "../../bundle/versions/version.js";
import type { Configuration } from "../../configuration/configuration.js";
import { readNpmSettings } from "../../configuration/npm/npmrc.js";
import { npmFlag, npmOtp, type NpmSettings } from "../../configuration/npm/setting.js";
import type { DialogueOptions } from "../../storage/server/dialogue.js";
import type { BundleAccess, CheckedStorage, PublishReceipt, PublishTarget } from "../../storage/storage.js";
import { stepReporter } from "../progress.js";
import { Destinations } from "./destinations.js";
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
  /** Read and check everything, and send nothing. By default npm's `dry-run` setting. */
  readonly dryRun?: boolean | undefined;
  /** Publish a folder even if it lacks a file that its manifest names, or seems to hold a secret. */
  readonly force?: boolean | undefined;
  /** Gets the report of each bundle that is sent, or would be in a dry run, even if the call fails afterwards. */
  readonly onPublished?: ((bundle: PublishedBundle) => void) | undefined;
}

/** One bundle, with all that was decided for it. */
interface PlannedBundle {
  readonly input: CheckedInput;
  readonly settings: BundleSettings;
  readonly target: PublishTarget;
  /** Undefined only in a dry run that has no server. */
  readonly destination: string | undefined;
  readonly warnings: readonly string[];
}

/** Reads and checks every input before it sends the first, so that one bad input publishes nothing. */
export async function publish(
  paths: readonly string[],
  given: PublishOptions,
  storages: readonly CheckedStorage[],
  configuration: Configuration,
): Promise<PublishedBundle[]> {
  const npm = readNpmSettings(configuration.cwd, process.env);
  const options = withDefaults(given, npm);
  const local = options.local ? localTarget(storages, options) : undefined;
  const destinations = new Destinations(storages, configuration, npm);
  const scratch = await mkdtemp(join(tmpdir(), "rookery-publish-")).catch((error: unknown) => {
    throw asFileFailure(error, "make a temporary folder");
  });
  try {
    const inputs = await readInputs(paths, options, { ...configuration, npm, scratch });
    const planned = inputs.map((input): PlannedBundle => {
      const { manifest, publishConfig } = input;
      const settings = settingsFor(manifest, publishConfig, options, npm);
      const { target, warnings } = local ? { target: local, warnings: [] } : destinations.of(manifest.name, settings);
      return { input, settings, target, warnings, destination: destinationOf(target, manifest.name, options) };
    });
    return await sendAll(planned, options);
  } finally {
    await destinations.close();
    await rm(scratch, { recursive: true, force: true });
  }
}

function withDefaults(options: PublishOptions, npm: NpmSettings): PublishOptions {
  checkChosen(options);
  const { dryRun = npmFlag(npm, "dry-run"), otp = npmOtp(npm) } = options;
  return { ...options, dryRun, otp };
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

async function readInputs(
  paths: readonly string[],
  options: PublishOptions,
  { cwd, limits, npm, scratch }: Configuration & { readonly npm: NpmSettings; readonly scratch: string },
): Promise<CheckedInput[]> {
  const { tag, dryRun, force = false } = options;
  const env = {
    npm_command: "publish",
    ...(tag !== undefined && { npm_config_tag: tag }),
    // A script that publishes something else must not do so in a dry run.
    ...(dryRun !== undefined && { npm_config_dry_run: String(dryRun) }),
  };
  const reading = stepReporter(options, "reading");
  const checked = new Map<string, CheckedInput>();
  for (const [source, path] of new Map(paths.map((path) => [resolve(cwd, path), path]))) {
    reading(path);
    const lifecycle = isFile(source) ? undefined : new FolderLifecycle(source, options, { limits, npm, env });
    addOnce(checked, await readInput(source, { lifecycle, scratch, limits, force }));
  }
  return [...checked.values()];
}

/** Overlapping wildcards may name the same bytes twice. Different bytes under one identifier are an error. */
function addOnce(checked: Map<string, CheckedInput>, input: CheckedInput): void {
  const id = input.manifest.id.toString();
  const earlier = checked.get(id);
  if (!earlier) checked.set(id, input);
  else if (earlier.integrity !== input.integrity) {
    throw new RookeryError("INVALID_BUNDLE", `${earlier.source} and ${input.source} are both ${id}, but differ`, {
      hint: "Publish one of them, or give the other a version of its own.",
    });
  }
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
  for (const bundle of planned) {
    const { input, settings, target, destination } = bundle;
    const report = reportOn(input);
    if (!dryRun) publishing(`${report.id} to ${destination ?? ""}`);
    const sentBefore = dryRun ? [] : published.map(({ id }) => id);
    const receipt = dryRun
      ? forecast(bundle)
      : await target.publish(input, settings.tag, settings.access, options).catch((error: unknown) => {
          throw withHints(error, [...settings.warnings, ...bundle.warnings, ...publishedAllTheSame(sentBefore)]);
        });
    try {
      const outcome = dryRun ? ["This was a dry run."] : publishedAllTheSame([...sentBefore, report.id]);
      await input.lifecycle?.afterPublishing(outcome.join());
    } finally {
      const warnings = [input, settings, bundle, receipt, input.lifecycle].flatMap((each) => each?.warnings ?? []);
      const result = { ...report, tag: receipt.tag ?? "", destination, dryRun, warnings };
      published.push(result);
      options.onPublished?.(result);
    }
  }
  return published;
}

function publishedAllTheSame(ids: readonly string[]): string[] {
  return ids.length === 0 ? [] : [`${ids.join(", ")} ${ids.length === 1 ? "is" : "are"} published all the same.`];
}

function withHints(cause: unknown, hints: readonly string[]): unknown {
  if (!(cause instanceof RookeryError) || hints.length === 0) return cause;
  return new RookeryError(cause.code, cause.message, { hint: cause.hint, hints, cause });
}

/** A dry run makes no request, so it cannot know where `latest` is. */
function forecast({ input: { manifest }, settings: { tag } }: PlannedBundle): PublishReceipt {
  const warning = `${manifest.id.toString()} is a prerelease, so it will not take latest from a release; name a tag with --tag`;
  return { tag: tag ?? "latest", warnings: tag === undefined && isPrerelease(manifest.version) ? [warning] : [] };
}
