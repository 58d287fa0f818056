// What a manifest says of its bundle. Any field may be of any type and size, so each is checked and cut here.
import type { DeclaredDependency } from "../../../bundle/dependency.js";
import { codeOf, messageOf } from "../../../bundle/errors.js";
import { isJsonObject, type JsonObject } from "../../../bundle/json.js";
import { Manifest } from "../../../bundle/manifest.js";
import { shortText } from "../fitting.js";
import type { FoundVersion } from "./find.js";

export interface ProjectLink {
  /** Undefined unless it is HTTP or HTTPS, so it is safe to link to. */
  readonly href: string | undefined;
  readonly text: string;
}

/** A manifest is checked on first use, so a reading has its dependencies already. */
type Reading =
  | { readonly manifest: Manifest; readonly dependencies: readonly DeclaredDependency[]; readonly problem?: undefined }
  | { readonly manifest?: undefined; readonly dependencies?: undefined; readonly problem: string };

const LONGEST_ADDRESS = 400;
const LONGEST_LABEL = 80;
const LONGEST_PROBLEM = 300;
/** npm's short forms, such as `gitlab:acme/lint`. With no prefix it means GitHub. */
const SHORT_FORM = /^(?:(github|gitlab|bitbucket):)?(\w[\w.-]*\/[\w.-]+)(?:#.*)?$/;
const FORGES: Record<string, string> = { github: "github.com", gitlab: "gitlab.com", bitbucket: "bitbucket.org" };

/** The manifest as the resolver reads it, or why it cannot be. An upstream or an import may bring such a one. */
export function readManifest({ manifest: json, bundle, record }: FoundVersion): Reading {
  try {
    const manifest = Manifest.from({ ...json, name: bundle.name, version: record.version });
    return { manifest, dependencies: manifest.dependencies };
  } catch (error) {
    if (codeOf(error) !== "INVALID_MANIFEST") throw error;
    return { problem: shortText(messageOf(error), LONGEST_PROBLEM) };
  }
}

/** Old manifests have an object with a `type`, or a list of those. */
export function licenceOf({ license, licenses }: JsonObject): string {
  const names = [license ?? licenses].flat().map((entry: unknown) => (isJsonObject(entry) ? entry.type : entry));
  return shortText(names.filter((name) => typeof name === "string").join(", "), LONGEST_LABEL);
}

export function homepageOf({ homepage }: JsonObject): ProjectLink | undefined {
  return typeof homepage === "string" ? addressOf(homepage.trim()) : undefined;
}

/** The web page that belongs to git's address of the repository. */
export function repositoryOf({ repository }: JsonObject): ProjectLink | undefined {
  const written = isJsonObject(repository) ? repository.url : repository;
  if (typeof written !== "string") return undefined;
  const url = shortText(written, LONGEST_ADDRESS + 1);
  const [, forge = "github", path] = SHORT_FORM.exec(url) ?? [];
  if (path !== undefined) return addressOf(`https://${FORGES[forge] ?? forge}/${path}`);
  const page = url
    .replace(/^git\+/, "")
    .replace(/^(?:(?:git|ssh):\/\/(?:[\w.-]+@)?|[\w.-]+@)([\w.-]+)(?::\d+\/|[:/])/, "https://$1/")
    .replace(/\.git(?:#.*)?$/, "");
  return addressOf(page);
}

function addressOf(written: string): ProjectLink | undefined {
  if (written === "") return undefined;
  const url = URL.canParse(written) ? new URL(written) : undefined;
  if (url?.protocol !== "https:" && url?.protocol !== "http:") {
    return { href: undefined, text: shortText(written, LONGEST_LABEL) };
  }
  // A user name could pass for the host, and a password is not for showing.
  url.username = url.password = "";
  const text = shortText(url.host + url.pathname.replace(/\/$/, ""), LONGEST_LABEL);
  return { href: url.href.length <= LONGEST_ADDRESS ? url.href : undefined, text };
}
