import { randomUUID } from "node:crypto";
import { createReadStream, statSync } from "node:fs";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { packToFile } from "../../bundle/archive/pack.js";
import { type ArchiveSummary, readArchive } from "../../bundle/archive/read.js";
import { asFileFailure, quote, RookeryError } from "../../bundle/errors.js";
import type { Limits } from "../../bundle/limits.js";
import { checkPublishable } from "../../bundle/publishable.js";
import { VersionRange } from "../../bundle/range.js";
import type { Configuration } from "../../storage/configuration/configuration.js";
import type { BundleStorage, Publisher, Tarball } from "../../storage/storage.js";
import { type ProgressOptions, stepReporter } from "../progress.js";
import { firstLocal } from "./local.js";
import { type PublishedBundle, reportOn } from "./report.js";

export interface PublishOptions extends ProgressOptions {
  /** The dist-tag that will name each bundle. By default `latest`. */
  readonly tag?: string | undefined;
  /** Publish to the first local storage, where a version may be replaced, and not to a server. */
  readonly local?: boolean | undefined;
  /** Read and check everything, and send nothing. */
  readonly dryRun?: boolean | undefined;
}

/** An input that is fit to publish. */
interface CheckedInput extends ArchiveSummary, Tarball {
  /** The folder or file that the user named. */
  readonly source: string;
  readonly warnings: readonly string[];
}

/** Reads and checks every input before it sends the first, so that a mistake in one publishes none. */
export async function publish(
  inputs: readonly string[],
  options: PublishOptions,
  storages: readonly BundleStorage[],
  { cwd, limits }: Configuration,
): Promise<PublishedBundle[]> {
  const tag = checkTag(options.tag ?? "latest");
  const publisher = options.dryRun ? undefined : pickPublisher(storages, options);
  const scratch = await mkdtemp(join(tmpdir(), "rookery-publish-")).catch((error: unknown) => {
    throw asFileFailure(error, "make a temporary folder");
  });
  try {
    const reading = stepReporter(options, "reading");
    const checked = new Map<string, CheckedInput>();
    for (const path of inputs) {
      reading(path);
      addOnce(checked, await readInput(resolve(cwd, path), scratch, limits));
    }
    if (publisher) {
      // One bundle that has nowhere to go stops them all.
      for (const { manifest } of checked.values()) publisher.destinationOf(manifest.name);
      const publishing = stepReporter(options, "publishing", checked.size);
      for (const [id, input] of checked) {
        publishing(`${id} to ${publisher.destinationOf(input.manifest.name)}`);
        await publisher.publish(input, tag);
      }
    }
    return [...checked.values()].map((input) => ({ ...reportOn(input), tag, warnings: input.warnings }));
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}

function checkTag(tag: string): string {
  if (VersionRange.fromNpm(tag)?.tag === tag) return tag;
  throw new RookeryError("INVALID_CONFIGURATION", `${quote(tag)} cannot be a dist-tag`, {
    hint: "A tag is a word such as next, which cannot be read as a version range.",
  });
}

function pickPublisher(storages: readonly BundleStorage[], { local, tag }: PublishOptions): Publisher {
  if (local) {
    const storage = firstLocal(storages);
    // Only a tag that was asked for is set. Without one, `latest` is the newest release.
    return { destinationOf: () => storage.root, publish: (tarball) => storage.publish(tarball, tag) };
  }
  const publisher = storages.find((storage) => storage.publisher)?.publisher;
  if (publisher) return publisher;
  throw new RookeryError("INVALID_CONFIGURATION", "No server to publish to is named", {
    hint: "Name one with --server URL, or add --local. Nothing is sent to npm's built-in registry unless it is named that way.",
  });
}

async function readInput(source: string, scratch: string, limits: Limits): Promise<CheckedInput> {
  const isTarball = isFile(source);
  const path = isTarball ? source : join(scratch, `${randomUUID()}.tgz`);
  const summary = isTarball
    ? await readArchive(createReadStream(path), { origin: source, limits })
    : await packToFile(source, path, { limits });
  return { ...summary, source, path, warnings: checkPublishable(summary.manifest) };
}

function isFile(path: string): boolean {
  try {
    return statSync(path, { throwIfNoEntry: false })?.isFile() ?? false;
  } catch (error) {
    throw asFileFailure(error, `read ${path}`);
  }
}

/** The same bytes may be named twice, as wildcards tend to. Other bytes under one identifier are a mistake. */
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
