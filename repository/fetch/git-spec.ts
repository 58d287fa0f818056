// Reads the ways in which a manifest can name a git repository.
import { createRequire } from "node:module";
import { posix } from "node:path";
import { unescape } from "node:querystring";
import type npa from "npm-package-arg";

export interface GitSpec {
  /** As git takes it. All the spellings of a repository on a host that npm knows give its HTTPS address. */
  readonly repository: string;
  /** A branch, a tag or a commit. With neither this nor a range, the default branch is meant. */
  readonly ref?: string;
  /** Of the versions that its tags name. */
  readonly range?: string;
  /** The package's folder in the repository, if that is not its top. */
  readonly directory?: string;
}

type GitSelection = Omit<GitSpec, "repository">;

const PROTOCOL = /^(?:git\+[a-z]+|git|ssh|https?|github|gitlab|bitbucket|gist|sourcehut):/i;
const SHORTHAND = /^[^\s@:/.~][^\s@:/]*\/[^\s@:/]+$/;
/** `user@host:path`. Without `git+`, only a dot in the host tells it from `name@npm:other`. */
const SCP_LIKE = /^(?:git\+(?!file:)(?=[^\s:/]+:(?!\/\/|:).)|(?=[^\s@:/]+@[^\s:/.]+\.[^\s:/]+:.))(.+)$/;
const PLAIN_URL = /^(?:ssh:\/\/.+|https?:\/\/[^/]+\/[^?]+\.git\/?)$/i;
const NAMED_PART = /^(?:(semver|path)[:=]|(commit|head|tag|workspace)=)(.*)$/s;
const REF_FOLDERS: Readonly<Record<string, string>> = { head: "refs/heads/", tag: "refs/tags/" };

/** Undefined for a spec of another kind, and for one that npm would refuse. */
export function parseGitSpec(text: string): GitSpec | undefined {
  const [address = "", ...fragment] = text.trim().split("#");
  const scpLike = SCP_LIKE.exec(address)?.[1];
  if (scpLike === undefined && !PROTOCOL.test(address) && !SHORTHAND.test(address)) return undefined;
  const parsed = parseAddress(scpLike === undefined ? address : `git+ssh://${scpLike}`);
  const repository = parsed?.hosted?.https({ noCommittish: true, noGitPlus: true }) ?? scpLike ?? parsed?.fetchSpec;
  // A host's own link to a branch has the name in its path.
  const selection = parseFragment(fragment.join("#") || (parsed?.gitCommittish ?? ""));
  return repository && selection ? { repository, ...selection } : undefined;
}

/** The addresses to try, in order. A host that npm knows serves public repositories by HTTPS, and private ones by SSH. */
export function addressesOf(repository: string): string[] {
  const { hosted, fetchSpec } = parseAddress(`git+${repository}`) ?? {};
  // Only npm writes `ssh://host:path`.
  if (!hosted) return [repository.startsWith("ssh:") && fetchSpec ? fetchSpec : repository];
  const options = { noCommittish: true, noGitPlus: true };
  return hosted.auth ? [repository] : [hosted.https(options), hosted.sshurl(options)];
}

interface ParsedAddress extends Pick<npa.Result, "fetchSpec" | "gitCommittish"> {
  /** npm-package-arg's types leave out most of this. */
  readonly hosted?: {
    readonly auth: string | null;
    https(options: object): string;
    sshurl(options: object): string;
  };
}

function parseAddress(address: string): ParsedAddress | undefined {
  const { resolve } = createRequire(import.meta.url)("npm-package-arg") as typeof npa;
  try {
    const result = resolve("git", PLAIN_URL.test(address) ? `git+${address}` : address);
    return result.type === "git" ? (result as ParsedAddress) : undefined;
  } catch {
    return undefined;
  }
}

/** npm joins the parts with `::`, and pnpm and Yarn with `&`. */
function parseFragment(fragment: string): GitSelection | undefined {
  const selection: { -readonly [Key in keyof GitSelection]: string } = {};
  for (const part of fragment.split(/::|&(?=[a-z]+[:=])/).filter(Boolean)) {
    const [, npmKey, yarnKey, written = part] = NAMED_PART.exec(part) ?? [];
    const [key, value] = [npmKey ?? yarnKey, unescape(written)];
    // Finding a workspace by its name takes Yarn itself, and the repository's top would be the wrong package.
    if (key === "workspace") return undefined;
    if (key === "path") {
      const directory = posix.normalize(`./${value}/`).slice(0, -1);
      if (directory !== ".") selection.directory = directory;
    } else if (key !== undefined || !part.includes(":")) {
      if (selection.ref !== undefined || selection.range !== undefined) return undefined;
      if (key === "semver") selection.range = value || "*";
      else if (value) selection.ref = (value.startsWith("refs/") ? "" : (REF_FOLDERS[key ?? ""] ?? "")) + value;
    }
  }
  return selection;
}
