import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { asFileFailure, quote, RookeryError } from "../../bundle/errors.js";
import { VersionRange } from "../../bundle/versions/range.js";
import type { Configuration } from "../../configuration/configuration.js";
import type { BundleAccess, BundleStorage, PublishTarget } from "../../storage/storage.js";
import { type ProgressOptions, stepReporter } from "../progress.js";
import { type CheckedInput, readInput } from "./input.js";
import { firstLocal } from "./local.js";
import { type PublishedBundle, reportOn } from "./report.js";

export interface PublishOptions extends ProgressOptions {
  /** The dist-tag that will name each bundle. By default `latest`. */
  readonly tag?: string | undefined;
  /** Who may read a bundle that is new to the server. By default its `publishConfig.access`, or the server decides. */
  readonly access?: BundleAccess | undefined;
  /** Publish to the first local storage, where a version may be replaced, and not to a server. */
  readonly local?: boolean | undefined;
  /** Read and check everything, and send nothing. */
  readonly dryRun?: boolean | undefined;
  /** Publish a folder even if it lacks a file that its manifest names, or seems to hold a secret. */
  readonly force?: boolean | undefined;
}

/** Reads and checks every input before it sends the first, so that one bad input publishes nothing. */
export async function publish(
  inputs: readonly string[],
  options: PublishOptions,
  storages: readonly BundleStorage[],
  { cwd, limits }: Configuration,
): Promise<PublishedBundle[]> {
  const tag = checkTag(options.tag ?? "latest");
  checkAccess(options);
  const publisher = options.dryRun ? undefined : pickPublisher(storages, options);
  const scratch = await mkdtemp(join(tmpdir(), "rookery-publish-")).catch((error: unknown) => {
    throw asFileFailure(error, "make a temporary folder");
  });
  try {
    const reading = stepReporter(options, "reading");
    const checked = new Map<string, CheckedInput>();
    for (const path of inputs) {
      reading(path);
      addOnce(checked, await readInput(resolve(cwd, path), { scratch, limits, force: options.force ?? false }));
    }
    if (publisher) {
      // Throws before anything is sent if any bundle has no destination.
      for (const { manifest } of checked.values()) publisher.destinationOf(manifest.name);
      const publishing = stepReporter(options, "publishing", checked.size);
      for (const [id, input] of checked) {
        publishing(`${id} to ${publisher.destinationOf(input.manifest.name)}`);
        await publisher.publish(input, tag, options.access);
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

function checkAccess({ access, local }: PublishOptions): void {
  if (access === undefined) return;
  if (!["public", "restricted"].includes(access)) {
    throw new RookeryError("INVALID_CONFIGURATION", `The access must be public or restricted, not ${quote(access)}`);
  }
  if (local) throw new RookeryError("INVALID_CONFIGURATION", "A local storage has no access to set: only a server has");
}

function pickPublisher(storages: readonly BundleStorage[], { local, tag }: PublishOptions): PublishTarget {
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
