// Fetches a commit, and finds the one that a spec means.
import { existsSync, realpathSync, statSync } from "node:fs";
import { join, sep } from "node:path";
import semver from "semver";
import { packSource, readSourceManifest } from "../../bundle/archive/pack.js";
import { MANIFEST_PATH } from "../../bundle/archive/walk.js";
import { quote, RookeryError } from "../../bundle/errors.js";
import { isJsonObject } from "../../bundle/json.js";
import { formatLocator, type GitLocator, isCommit } from "../../bundle/locator.js";
import type { Manifest } from "../../bundle/manifest.js";
import { PromiseCache } from "../../concurrency/promise-cache.js";
import { workspaceRootOf } from "../../configuration/workspace-root.js";
import type { StoredBundle } from "../../storage/content-store.js";
import type { FetchContext, Fetcher, FetchRequest, Preparer } from "./fetcher.js";
import { GitClone, withoutLogins } from "./git-clone.js";
import type { GitSpec } from "./git-spec.js";
import { SourceCache, type SourceKey } from "./source-cache.js";

/** An abbreviated commit, or a step back as in `main~2`. */
const NEEDS_HISTORY = /^[0-9a-f]{4,}$|[~^]/i;
const VERSION_TAG = /^refs\/tags\/.*?(\d+\.\d+\.\d+(?:[-+].+)?)$/;

/** The commit that a spec means now. A full commit hash is trusted, with no request to the repository. */
export async function resolveCommit(spec: GitSpec, context: FetchContext): Promise<GitLocator> {
  const { repository, ref = "HEAD", range, directory } = spec;
  if (/^-|[\s\p{Cc}]/u.test(ref)) throw new RookeryError("INVALID_MANIFEST", `${quote(ref)} is not a git ref`);
  if (range !== undefined && semver.validRange(range, { loose: true }) === null) {
    throw new RookeryError("INVALID_RANGE", `${quote(range)} is not a range of versions, as #semver: needs`);
  }
  const commit = isCommit(ref.toLowerCase())
    ? ref.toLowerCase()
    : await GitClone.use(spec, context, async (clone) => {
        const refs = await clone.refs();
        if (range !== undefined) return newestTagged(refs, range);
        const named = ["", "refs/", "refs/tags/", "refs/heads/"].map((folder) => refs.get(folder + ref)).find(Boolean);
        return named ?? (NEEDS_HISTORY.test(ref) ? clone.search(ref) : undefined);
      });
  if (commit) return { type: "git", repository, commit, ...(directory !== undefined && { directory }) };
  const wanted = range === undefined ? `branch, tag or commit ${quote(ref)}` : `tag with a version in ${quote(range)}`;
  throw new RookeryError("BUNDLE_NOT_FOUND", `The git repository ${withoutLogins(repository)} has no ${wanted}`);
}

function newestTagged(refs: ReadonlyMap<string, string>, range: string): string | undefined {
  const commits = new Map<string, string>();
  for (const [ref, commit] of refs) {
    const version = VERSION_TAG.exec(ref)?.[1];
    if (version !== undefined) commits.set(version, commit);
  }
  const newest = semver.maxSatisfying([...commits.keys()], range, { loose: true });
  return newest === null ? undefined : commits.get(newest);
}

/** One for each context: a `prepare` script that installs its own commit would otherwise wait for itself. */
const underWay = new WeakMap<FetchContext, PromiseCache<StoredBundle>>();

/** Callers who ask at the same time share one checkout, and one run of `prepare`. */
export const fetchCommit: Fetcher<GitLocator> = (request, context) => {
  const fetches = underWay.get(context) ?? new PromiseCache<StoredBundle>("none");
  underWay.set(context, fetches);
  const key = `${request.id.packageName} ${formatLocator(request.locator)}`;
  return fetches.get(key, () => recallOrCheckOut(request, context));
};

async function recallOrCheckOut(
  { locator, id }: FetchRequest<GitLocator>,
  context: FetchContext,
): Promise<StoredBundle> {
  const { contentStore, limits, preparerFor, onFetch } = context;
  const { repository, commit, directory } = locator;
  const origin = withoutLogins(formatLocator(locator));
  if (!isCommit(commit)) throw new RookeryError("INVALID_LOCK", `${origin} does not name a commit in full`);

  const cache = new SourceCache(context);
  // The name is part of the key only for a package without a name, whose content then gets the dependency's name.
  const keyOf = (state: string, name?: string): SourceKey => ["git", repository, commit, directory, state, name];
  const recall = async (state: string): Promise<StoredBundle | undefined> =>
    (await cache.recall(keyOf(state), origin)) ?? cache.recall(keyOf(state, id.packageName), origin);
  const preparerOf = (manifest: Manifest): Preparer | undefined =>
    hasPrepare(manifest) ? preparerFor?.(locator, manifest) : undefined;

  const [plain, prepared] = [await recall("plain"), await recall("prepared")];
  const cachedPreparer = plain ? preparerOf(plain.manifest) : prepared && preparerFor?.(locator, prepared.manifest);
  const cached = cachedPreparer ? prepared : plain;
  if (cached) return cached;

  return GitClone.use(locator, context, async (clone) => {
    onFetch?.(id.toString());
    if (!(await clone.checkOut(commit))) {
      const message = `The git repository ${withoutLogins(repository)} has no commit ${commit}`;
      throw new RookeryError("BUNDLE_NOT_FOUND", message, {
        hint: `If its history was rewritten, \`rookery update ${id.packageName}\` takes another.`,
      });
    }
    const folder = packageFolderIn(clone.folder, directory, origin);
    const named = <Result>(work: () => Promise<Result> | Result): Promise<Result> =>
      withOriginInErrors(folder, origin, work);
    const { manifest, isNamed } = await named(() => readSourceManifest(folder, id.packageName, limits));
    const prepare = (plain ?? prepared) ? cachedPreparer : preparerOf(manifest);
    await prepare?.(folder);
    const content = await named(async () => {
      const packed = await packSource(folder, id.packageName, { limits, workspaceRootOf });
      return contentStore.add({ origin, open: () => Promise.resolve(packed.stream()) }, context.signal);
    });
    cache.remember(keyOf(prepare ? "prepared" : "plain", isNamed ? undefined : id.packageName), content);
    return content;
  });
}

function hasPrepare({ json: { scripts } }: Manifest): boolean {
  return isJsonObject(scripts) && typeof scripts.prepare === "string" && scripts.prepare.trim() !== "";
}

/** Neither the path nor a link in the repository may lead to the files of this machine. */
function packageFolderIn(checkout: string, directory = ".", origin: string): string {
  const folder = join(checkout, directory);
  const leaves = (path: string): boolean =>
    existsSync(path) && !(realpathSync(path) + sep).startsWith(realpathSync(checkout) + sep);
  if (!(folder + sep).startsWith(checkout + sep) || leaves(folder) || leaves(join(folder, MANIFEST_PATH))) {
    throw new RookeryError("INVALID_BUNDLE", `${origin} leads out of its repository`);
  }
  if (existsSync(folder) && statSync(folder).isDirectory()) return folder;
  throw new RookeryError("BUNDLE_NOT_FOUND", `${origin} names the folder ${quote(directory)}, which that commit lacks`);
}

/** In an error's message, replaces the temporary checkout's path with the commit, as the folder is gone by then. */
async function withOriginInErrors<Result>(
  folder: string,
  origin: string,
  work: () => Promise<Result> | Result,
): Promise<Result> {
  try {
    return await work();
  } catch (cause) {
    if (!(cause instanceof RookeryError)) throw cause;
    const message = cause.message.replaceAll(folder, () => origin);
    throw new RookeryError(cause.code, message, { hint: cause.hint, cause });
  }
}
