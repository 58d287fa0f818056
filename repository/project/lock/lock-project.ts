import { quote, RookeryError } from "../../../bundle/errors.js";
import type { Manifest } from "../../../bundle/manifest.js";
import type { ResolveOptions } from "../../../resolver/options.js";
import type { Resolution } from "../../../resolver/resolution.js";
import type { BundleLookup } from "../../../storage/lookup.js";
import { checkKept } from "./content.js";
import { driftOf } from "./drift.js";
import { formatLock, readLockSides } from "./file.js";
import { type Lock, LOCK_FILE, type Supplied } from "./lock.js";
import { readNpmLock } from "./npm-lock.js";
import { spelledOut } from "./platforms.js";
import { idsNamed, preferredOf } from "./preferred.js";
import { recordLock } from "./record.js";
import { requestOf } from "./request.js";

export interface LockProjectOptions {
  readonly folder: string;
  readonly manifest: Manifest;
  readonly supplied?: ResolveOptions["supplied"];
  /** Fail where the lock would have to change. */
  readonly frozen?: boolean | undefined;
  /** Unlocks every name, or these. */
  readonly update?: true | readonly string[] | undefined;
  readonly resolve: (manifest: Manifest, options: ResolveOptions<BundleLookup>) => Promise<Resolution<BundleLookup>>;
  /** Passed on to `resolve`. `overrides` must hold the configured ones too, so that a change in them is noticed. */
  readonly options?: ResolveOptions<BundleLookup> | undefined;
}

export interface LockedProject {
  readonly lock: Lock;
  /** What the file held; of a conflict, our side. */
  readonly previous: Lock | undefined;
  /** Undefined where the lock was up to date. */
  readonly resolution: Resolution<BundleLookup> | undefined;
  readonly needsWriting: boolean;
}

/** The lock that suits the manifest, as close to the saved one as can be. It writes nothing. */
export async function lockProject(project: LockProjectOptions): Promise<LockedProject> {
  const { folder, manifest, frozen = false, update, resolve, options = {} } = project;
  const supplied: Supplied = project.supplied ?? new Map();
  const sides = readLockSides(folder);
  const [previous] = sides;
  const isConflicted = sides.length > 1;
  const request = requestOf(folder, manifest, options.overrides);

  const drift = previous
    ? [
        ...(isConflicted ? ["it has conflict markers"] : []),
        ...driftOf(previous, request, { folder, manifest, supplied }),
      ]
    : Object.entries(request.specs).map(([slot, spec]) => `${slot} ${spec} is not locked`);
  if (previous && drift.length === 0 && !update) {
    return { lock: previous, previous, resolution: undefined, needsWriting: false };
  }
  if (frozen) throw outdated(previous ? "does not match package.json" : `is missing from ${folder}`, drift);

  const updatesAll = update === true;
  const names = updatesAll ? [] : (update ?? []);
  const earlier = updatesAll ? [] : previous ? sides : readNpmLock(folder, manifest);
  const unlocked = idsNamed(names, earlier);
  const node = options.platform?.node ?? (updatesAll ? undefined : previous?.node) ?? process.versions.node;
  const resolution = await resolve(manifest, {
    ...options,
    locked: preferredOf(earlier, unlocked),
    platforms: request.platforms?.flatMap(spelledOut) ?? "all",
    platform: { node },
    supplied: project.supplied,
  });
  checkKept(resolution, sides, { unlocked, updatesAll });

  const lock = recordLock(resolution, request, node, folder);
  const unknown = names.find(
    (name) => !Object.hasOwn(lock.specs, name) && idsNamed([name], [lock, ...earlier]).size === 0,
  );
  if (unknown !== undefined) {
    throw new RookeryError("BUNDLE_NOT_FOUND", `Nothing in this project depends on ${quote(unknown)}`, {
      hint: "`update` takes names without ranges. `rookery add` adds a dependency, or changes its range.",
    });
  }
  return {
    lock,
    previous,
    resolution,
    needsWriting: !previous || isConflicted || formatLock(previous) !== formatLock(lock),
  };
}

function outdated(state: string, drift: readonly string[]): RookeryError {
  const lines = [`${LOCK_FILE} ${state}${drift.length > 0 ? ":" : ""}`, ...drift];
  return new RookeryError("LOCK_OUTDATED", lines.join("\n  "), {
    hint: `Run \`rookery install\` without --frozen, and commit ${LOCK_FILE}.`,
  });
}
