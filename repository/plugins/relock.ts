// Gives the lock that adding, updating or removing would make, by an install's own steps. Writes nothing.
import { existsSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { quote, RookeryError } from "../../bundle/errors.js";
import { isPackageName } from "../../bundle/identifier.js";
import { UnsatisfiableError } from "../../resolver/explain/unsatisfiable.js";
import { ContentProvider } from "../content-provider.js";
import { unknownAmong, withChosenVersion } from "../project/edit/add.js";
import { type Addition, readAddition } from "../project/edit/additions.js";
import { dependencyOf, type Lock, type LockedNode, nameOf, type Specs, versionOf } from "../project/lock/lock.js";
import type { OpenWorkspace } from "../project/open.js";
import { ExternalBundles } from "../project/resolve/external-bundles.js";
import { type LockIntent, relock } from "../project/resolve/relock.js";
import { isNewer } from "../project/upgrades/offer.js";
import { ROOT_PATH } from "../project/workspace/member.js";
import type { SetContext } from "./context.js";
import { refusalsByEngines } from "./fit/refusals.js";
import { beyondMending } from "./fit/remedies.js";
import { hostLocator, lockWithOnly, mergedLock, rootOf, withLoansOf, workspaceOf } from "./set-lock.js";
import { setFailureOf, setWarningOf } from "./set-wording.js";
import type { SetState } from "./state.js";

/** The set that a change starts from. */
export interface SetBasis {
  readonly context: SetContext;
  readonly state: SetState;
  readonly lock: Lock;
}

interface SetUpdate extends Pick<LockIntent, "refuse"> {
  readonly updatesAll?: boolean;
  /** The plugins that may leave their ranges. */
  readonly unbounded?: readonly string[];
}

export async function lockAdding(basis: SetBasis, specs: readonly string[]): Promise<Lock> {
  return specs.length === 0 ? basis.lock : resolveSet(basis, await additionsOf(basis, specs), []);
}

/** A name moves within its range, or with `latest` to the newest version that fits. A spec is the new range. */
export async function lockUpdating(basis: SetBasis, given: readonly string[], latest: boolean): Promise<Lock> {
  const { lock, state, context } = basis;
  const asked = given.length > 0 ? given : await updatableIn(basis, latest);
  const [names, specs] = [asked.filter(isPackageName), asked.filter((text) => !isPackageName(text))];
  checkInSet(basis, names);
  const ranged = await additionsOf(basis, specs);
  const moving = [...new Set([...names, ...ranged.map(({ slot }) => slot)])];
  checkInSet(basis, moving);
  if (moving.length === 0) return lock;
  const unguided = names.flatMap((name) => state.plugins.get(name) ?? []);
  const refuse = await refusalsByEngines(unguided, context);
  const lockFreeing = async (unbounded: readonly string[]): Promise<Lock> => {
    const freed = await additionsOf(
      basis,
      unbounded.flatMap((name) => anyVersionOf(lock, name) ?? []),
    );
    return resolveSet(basis, [...ranged, ...freed], moving, { updatesAll: given.length === 0, unbounded, refuse });
  };
  if (!latest) return lockFreeing([]);

  // A plugin that is ahead of the tag, as a prerelease is, goes back only if its range can no longer be met.
  const next = await lockFreeing(names);
  const onward = names.filter((name) => !movesBack(basis, next, name));
  if (onward.length === names.length) return next;
  return lockFreeing(onward).catch((error: unknown) => {
    if (error instanceof UnsatisfiableError) return next;
    throw error;
  });
}

function anyVersionOf(lock: Lock, name: string): string | undefined {
  const node = pluginNodeOf(lock, name);
  if (!node || !isFromStorage(node)) return undefined;
  return nameOf(node) === name ? `${name}@*` : `${name}@npm:${nameOf(node)}@*`;
}

function movesBack({ lock }: SetBasis, next: Lock, name: string): boolean {
  const [from, to] = [pluginNodeOf(lock, name), pluginNodeOf(next, name)];
  return from !== undefined && to !== undefined && isFromStorage(from) && isNewer(versionOf(from), versionOf(to));
}

/** All but the misfits that no version would mend, and the paths that are gone. They stay as they are, and stop no other. */
async function updatableIn(basis: SetBasis, latest: boolean): Promise<string[]> {
  const { context, state } = basis;
  const misfits = [...state.plugins.values()].filter(({ problem }) => problem?.kind === "misfit");
  const hopeless = await beyondMending(misfits, latest, context);
  return [...state.plugins.keys()].filter((name) => !hopeless.includes(name) && !isSourceGone(basis, name));
}

/** Nothing is resolved, so a plugin can be removed while the server is down. */
export function lockRemoving(basis: SetBasis, names: readonly string[]): Lock {
  checkInSet(basis, names);
  const staying = Object.keys(basis.lock.specs).filter((name) => !names.includes(name));
  return withLoansOf(basis.lock, lockWithOnly(basis.lock, staying));
}

async function additionsOf({ context, lock }: SetBasis, specs: readonly string[]): Promise<Addition[]> {
  const open = openSet(context, lock);
  const additions = await Promise.all(specs.map((spec) => readAddition(spec, open.workspace.root, open, false)));
  const lent = additions.find(({ slot }) => context.lent.has(slot));
  if (lent) throw new RookeryError("CONFLICT", `The host lends ${lent.slot}, so that cannot be a plugin`);
  // A folder is packed. A link would have no hash, and none of what the host lends.
  return additions.map((addition) => ({ ...addition, spec: addition.spec.replace(/^(?:link|portal):/, "file:") }));
}

async function resolveSet(
  basis: SetBasis,
  additions: readonly Addition[],
  updated: readonly string[],
  { updatesAll = false, unbounded = [], refuse }: SetUpdate = {},
): Promise<Lock> {
  const { context, lock } = basis;
  const named = new Set([...updated, ...additions.map(({ slot }) => slot)]);
  const others = Object.keys(lock.specs).filter((name) => !named.has(name));
  const { externals, contents } = openSet(context, lock);
  const areHeld = await Promise.all(others.map((name) => mustKeepItsLock(basis, name, externals)));
  const setAside = others.filter((_, index) => areHeld[index]);
  const active = Object.keys(lock.specs).filter((name) => !setAside.includes(name));
  const start = lockWithOnly(lock, active);
  const specsWith = (entries: readonly Addition[]): Specs => ({
    ...start.specs,
    ...Object.fromEntries(entries.map(({ slot, spec }) => [slot, spec])),
  });
  const pins = others.flatMap((name) => pinOf(start, name) ?? []);
  const open = { ...openSet(context, start), externals, contents };
  let specs = specsWith(additions);
  const intent: LockIntent = {
    workspace: workspaceOf(context, specsWith([...pins, ...additions]), context.lent),
    update: updated.length > 0 ? { names: updatesAll ? [] : updated } : undefined,
    refuse,
    renewed: additions.flatMap(({ slot, isRenewed }) => (isRenewed ? { from: `link:${ROOT_PATH}`, slot } : [])),
    saveRanges(resolution) {
      const saved = additions.map((addition) => {
        const { slot } = addition;
        const node = unbounded.includes(slot) ? pluginNodeOf(lock, slot) : undefined;
        // A new range around the same version would be a change, and use up the way back.
        const stays = node && versionOf(node) === resolution.root.dependencies.get(slot)?.node.manifest.version;
        return stays
          ? { slot, spec: lock.specs[slot] ?? "*" }
          : withChosenVersion(addition, open.workspace.root, resolution);
      });
      specs = specsWith(saved);
      return workspaceOf(context, specs);
    },
  };
  const lent = new Map([...context.lent].map(([name, loan]) => [name, { ...loan, locator: hostLocator(name) }]));
  const { signal, onProgress, onWarning } = context.options;
  try {
    const outcome = await relock(open, intent, { lent, signal, onProgress });
    for (const warning of outcome.warnings)
      onWarning(setWarningOf(warning, outcome.resolution?.heldBack ?? [], context));
    const resolved = withLoansOf(outcome.lock, lockWithOnly(outcome.lock, Object.keys(specs)));
    return mergedLock(resolved, lockWithOnly(lock, setAside));
  } catch (error) {
    if (!(error instanceof UnsatisfiableError)) throw error;
    const pinned = pins.map(({ slot }) => slot);
    throw unknownAmong(additions, error.proof) ?? setFailureOf(error, context, pinned);
  }
}

function openSet(context: SetContext, lock: Lock): OpenWorkspace {
  const workspace = workspaceOf(context, lock.specs);
  const contents = new ContentProvider(context.project, context.options, workspace);
  const externals = new ExternalBundles(contents.fetching, workspace.reads);
  const saved = { sides: [lock], foreign: undefined };
  return { context: context.project, workspace, saved, basis: [], contents, externals };
}

/** To resolve it again would fail or move it, and a change to another plugin may do neither. */
async function mustKeepItsLock(basis: SetBasis, name: string, externals: ExternalBundles): Promise<boolean> {
  if (basis.context.lent.has(name) || basis.state.plugins.get(name)?.problem || isSourceGone(basis, name)) return true;
  const { path, integrity } = pluginNodeOf(basis.lock, name) ?? {};
  if (path === undefined) return false;
  try {
    return (await externals.at({ type: "file", path }, name)).integrity !== integrity;
  } catch (error) {
    // A folder may be in the midst of an edit.
    if (error instanceof RookeryError) return true;
    throw error;
  }
}

function isSourceGone({ context, lock }: SetBasis, name: string): boolean {
  const path = pluginNodeOf(lock, name)?.path;
  return path !== undefined && !existsSync(resolve(dirname(context.path), path));
}

/** Holds a plugin at its version, so that a change to another takes what fits it, or fails. */
function pinOf(lock: Lock, slot: string): Addition | undefined {
  const node = pluginNodeOf(lock, slot);
  if (!node || !isFromStorage(node)) return undefined;
  return { slot, spec: nameOf(node) === slot ? versionOf(node) : `npm:${node.id}` };
}

function pluginNodeOf(lock: Lock, name: string): LockedNode | undefined {
  return dependencyOf(lock, rootOf(lock), name);
}

function isFromStorage({ storage, path }: LockedNode): boolean {
  return storage !== undefined && path === undefined;
}

function checkInSet({ lock, context }: SetBasis, names: readonly string[]): void {
  const unknown = names.find((name) => !Object.hasOwn(lock.specs, name));
  if (unknown === undefined) return;
  throw new RookeryError("BUNDLE_NOT_FOUND", `${context.path} has no plugin ${quote(unknown)}`, {
    hint: `It has ${Object.keys(lock.specs).join(", ") || "none"}.`,
  });
}
