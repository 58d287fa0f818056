// How other managers' locks spell git sources and catalogs.
import { isJsonObject, type JsonObject, ownField } from "../../../../bundle/json.js";
import { isUrl, withoutFragment } from "../../workspace/path-spec.js";

/** How GitHub, GitLab and Bitbucket serve a commit as a tarball, which pnpm and Yarn 1 fetch in place of a clone. */
const COMMIT_ARCHIVES = [
  /^https:\/\/codeload\.[^/]+\/[^/]+\/[^/]+\/tar\.gz\/([\da-f]{40})$/,
  /^https:\/\/gitlab\.com\/[^?]+\/(?:-\/archive\/|archive\.tar\.gz\?(?:ref|sha)=)([\da-f]{40})\b/,
  /^https:\/\/bitbucket\.org\/[^/]+\/[^/]+\/get\/([\da-f]{40})\.tar\.gz$/,
];

/** The fields of a member's manifest whose dependencies pnpm and Yarn 1 lock. */
export const LOCKED_FIELDS = ["dependencies", "devDependencies", "optionalDependencies"];

const GIT_PROTOCOL = /^(?:git(?:\+\w+)?:|git@|ssh:|github:|gitlab:|bitbucket:|gist:)/;
const GIT_OVER_HTTP = /\.git$|^https?:\/\/(?:github\.com|gitlab\.com|bitbucket\.org)\/[^/]+\/[^/]+$/;

/** For an address that a lock has resolved. `parseGitSpec` is for manifests, and refuses some that Yarn locks. */
export function isGit(text: string): boolean {
  return GIT_PROTOCOL.test(text) || (isUrl(text) && GIT_OVER_HTTP.test(withoutFragment(text)));
}

/** The address of the commit that this URL is an archive of, if it is one. */
export function archivedCommit(url: string): string | undefined {
  const commit = COMMIT_ARCHIVES.map((pattern) => pattern.exec(url)?.[1]).find(Boolean);
  return commit && `commit:${commit}`;
}

export function isCatalogSpec(spec: string): boolean {
  return spec.startsWith("catalog:");
}

/** What a `catalog:` spec stands for in a file with `catalog` and `catalogs`. Any other spec stays as it is. */
export function throughCatalog(slot: string, spec: string, { catalog, catalogs }: JsonObject): string {
  if (!isCatalogSpec(spec)) return spec;
  const name = spec.slice("catalog:".length).trim() || "default";
  const named = isJsonObject(catalogs) ? ownField(catalogs, name) : undefined;
  const table = name === "default" ? (catalog ?? named) : named;
  const entry = isJsonObject(table) ? ownField(table, slot) : undefined;
  // pnpm's lock has an object here, with the spec and the locked version.
  const listed = isJsonObject(entry) ? entry.specifier : entry;
  return typeof listed === "string" ? listed : spec;
}
