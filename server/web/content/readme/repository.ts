// The addresses of files in the repository that a manifest names.
import { posix } from "node:path";
import { isJsonObject, type JsonObject } from "../../../../bundle/json.js";
import { repositoryOf } from "../../bundle/manifest-fields.js";
import { encodePath } from "../../links.js";
import { shortText } from "../../size-limits.js";

export interface SourceRepository {
  /** Its web page, with no slash at the end. */
  readonly home: string;
  /** The commit that was published, or `HEAD`. */
  readonly commit: string;
  /** The bundle's folder in it, as an absolute path. */
  readonly directory: string;
}

const MAX_DIRECTORY_LENGTH = 400;
/** Some manifests give the page of the bundle's folder, as in `/acme/tools/tree/main/lint`. */
const FOLDER_PAGE = /^((?:\/[^/]+){2,}?)(?:\/-)?\/(?:tree|blob)\/[^/]+(.*)$/;

export function sourceRepositoryOf(manifest: JsonObject): SourceRepository | undefined {
  const href = repositoryOf(manifest)?.href;
  if (href === undefined) return undefined;
  const { repository, gitHead } = manifest;
  const { origin, pathname } = new URL(href);
  const [, project = pathname, folder = ""] = FOLDER_PAGE.exec(pathname) ?? [];
  const directory = shortText(isJsonObject(repository) && repository.directory, MAX_DIRECTORY_LENGTH) || folder;
  return {
    home: origin + project.replace(/(?:\.git)?\/*$/, ""),
    commit: typeof gitHead === "string" && /^[\da-f]{7,64}$/.test(gitHead) ? gitHead : "HEAD",
    directory: posix.resolve("/", directory.replaceAll("\\", "/")),
  };
}

/** The page of a file or folder, by its absolute path. An unknown host is taken to have GitHub's addresses. */
export function pageInRepository({ home, commit }: SourceRepository, path: string): string {
  const { origin, hostname, pathname } = new URL(home);
  const file = encodePath(path);
  const isPinned = commit !== "HEAD";
  const [, project, name] = /^\/scm\/([^/]+)\/([^/]+)$/.exec(pathname) ?? [];
  // Bitbucket Data Center, and then Azure DevOps.
  if (name) return `${origin}/projects/${project}/repos/${name}/browse${file}${isPinned ? `?at=${commit}` : ""}`;
  if (pathname.includes("/_git/")) return `${home}?path=${file}${isPinned ? `&version=GC${commit}` : ""}`;
  if (/bitbucket|codeberg|gitea|forgejo/.test(hostname)) return `${home}/src/${commit}${file}`;
  if (hostname === "git.sr.ht") return `${home}/tree/${commit}/item${file}`;
  return `${home}${hostname.includes("gitlab") ? "/-" : ""}/${path === "/" ? "tree" : "blob"}/${commit}${file}`;
}
