// Reads manifest fields for display. A publisher may give a field any type and size, so each is checked and cut here.
import type { DeclaredDependency } from "../../../bundle/dependency.js";
import { codeOf, messageOf } from "../../../bundle/errors.js";
import { isJsonObject, type JsonObject } from "../../../bundle/json.js";
import { licensesNamedIn } from "../../../bundle/inspect/license.js";
import { Manifest } from "../../../bundle/manifest.js";
import { shortText } from "../size-limits.js";

export interface ProjectLink {
  /** Undefined unless it is HTTP or HTTPS, so it is safe to link to. */
  readonly href: string | undefined;
  readonly text: string;
}

/** A `Manifest` may throw when its `dependencies` are first read, so they are read up front. */
type ManifestOrProblem =
  | { readonly manifest: Manifest; readonly dependencies: readonly DeclaredDependency[]; readonly problem?: undefined }
  | { readonly manifest?: undefined; readonly dependencies?: undefined; readonly problem: string };

const MAX_URL_LENGTH = 400;
const MAX_LABEL_LENGTH = 80;
const MAX_REQUIREMENT_LENGTH = 240;
const SHORT_COMMIT_LENGTH = 12;
const MAX_PROBLEM_LENGTH = 300;
/** npm's short forms, such as `gitlab:acme/lint`. With no prefix it means GitHub. */
const SHORT_FORM = /^(?:(github|gitlab|bitbucket):)?(\w[\w.-]*\/[\w.-]+)(?:#.*)?$/;
const FORGES: Record<string, string> = { github: "github.com", gitlab: "gitlab.com", bitbucket: "bitbucket.org" };

/** The manifest as the resolver reads it, or why it is invalid. An upstream or an import may supply an invalid one. */
export function readManifest(json: JsonObject, name: string, version: string): ManifestOrProblem {
  try {
    const manifest = Manifest.from({ ...json, name, version });
    return { manifest, dependencies: manifest.dependencies };
  } catch (error) {
    if (codeOf(error) !== "INVALID_MANIFEST") throw error;
    return { problem: shortText(messageOf(error), MAX_PROBLEM_LENGTH) };
  }
}

/** Each is empty if the manifest asks for nothing. */
export function requirementsOf(json: JsonObject): Record<"engines" | "os" | "cpu" | "libc", string> {
  const textOf = (field: unknown): string => shortText(phrasesIn(field).join(", "), MAX_REQUIREMENT_LENGTH);
  return { engines: textOf(json.engines), os: textOf(json.os), cpu: textOf(json.cpu), libc: textOf(json.libc) };
}

/** Publishers write `{ "node": ">=8" }`, `["node >=8"]`, `"node >=8"`, and mixtures of those. */
function phrasesIn(field: unknown): string[] {
  if (Array.isArray(field)) return field.flatMap(phrasesIn);
  if (isJsonObject(field)) return Object.entries(field).map(([name, value]) => [name, ...phrasesIn(value)].join(" "));
  const phrase = typeof field === "string" || typeof field === "number" ? String(field).trim() : "";
  return phrase === "" ? [] : [phrase];
}

export function licenceOf(json: JsonObject): string {
  return shortText(licensesNamedIn(json).join(", "), MAX_LABEL_LENGTH);
}

export function homepageOf({ homepage }: JsonObject): ProjectLink | undefined {
  return typeof homepage === "string" ? projectLinkOf(homepage.trim()) : undefined;
}

/** The web page of the repository, derived from its git URL. */
export function repositoryOf({ repository }: JsonObject): ProjectLink | undefined {
  const written = isJsonObject(repository) ? repository.url : repository;
  if (typeof written !== "string") return undefined;
  const url = shortText(written, MAX_URL_LENGTH + 1);
  const [, forge = "github", path] = SHORT_FORM.exec(url) ?? [];
  if (path !== undefined) return projectLinkOf(`https://${FORGES[forge] ?? forge}/${path}`);
  const page = url
    .replace(/^git\+/, "")
    .replace(/^(?:(?:git|ssh):\/\/(?:[\w.-]+@)?|[\w.-]+@)([\w.-]+)(?::\d+\/|[:/])/, "https://$1/")
    .replace(/\.git(?:#.*)?$/, "");
  return projectLinkOf(page);
}

/** The repository as of this version, if npm noted the commit and the forge's addresses are known. */
export function commitOf(json: JsonObject): ProjectLink | undefined {
  const { gitHead } = json;
  if (typeof gitHead !== "string" || !/^[\da-f]{40}$/.test(gitHead)) return undefined;
  const [root] = /^https:\/\/git(?:hub|lab)\.com\/[\w.-]+\/[\w.-]+$/.exec(repositoryOf(json)?.href ?? "") ?? [];
  return { href: root && `${root}/tree/${gitHead}`, text: gitHead.slice(0, SHORT_COMMIT_LENGTH) };
}

export function projectLinkOf(written: string): ProjectLink | undefined {
  if (written === "") return undefined;
  const url = URL.canParse(written) ? new URL(written) : undefined;
  if (url?.protocol !== "https:" && url?.protocol !== "http:") {
    return { href: undefined, text: shortText(written, MAX_LABEL_LENGTH) };
  }
  // A user name could be mistaken for the host, and a password must not be shown.
  url.username = url.password = "";
  const text = shortText(url.host + url.pathname.replace(/\/$/, ""), MAX_LABEL_LENGTH);
  return { href: url.href.length <= MAX_URL_LENGTH ? url.href : undefined, text };
}
