import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { rm } from "node:fs/promises";
import { join } from "node:path";
import { asFileFailure, type ErrorCode, quote, RookeryError } from "../../bundle/errors.js";
import { ownedName } from "../../concurrency/owned-files.js";
import type { FetchContext } from "./fetcher.js";
import { type GitOptions, type GitResult, runGit } from "./git-program.js";
import { addressesOf } from "./git-spec.js";

/**
 * What git or ssh could take for a command: an option, a remote helper such as `ext::`, a host or user that starts with
 * a dash, or a control character.
 */
const UNSAFE_ADDRESS = /^-|^[\w+.-]*::|^[\w+]+:\/\/(?:[^/]*@)?-|^[^/:]*@-|\p{Cc}/u;
const DENIED = /Authentication failed|could not read (?:Username|Password)|Permission denied|error: 40[13]/;
const ABSENT = /repository (?:'.*' )?not found|does not appear to be a git repository/i;
const UNREACHABLE = /unable to (?:access|connect|look up)|ssh: /;

const BRANCHES_AND_TAGS = ["+refs/heads/*:refs/remotes/origin/*", "+refs/tags/*:refs/tags/*"];
const ALL_REFS = ["+refs/*:refs/all/*"];
const SHA256_LENGTH = 64;
const MAX_REASON_LENGTH = 500;

/** An empty repository in the home, into which a remote one is fetched. */
export class GitClone {
  readonly #addresses: readonly string[];
  /** The address that answered, once one has. */
  #address: string | undefined;

  private constructor(
    private readonly repository: string,
    private readonly options: GitOptions,
  ) {
    this.#addresses = addressesOf(repository);
  }

  /** The clone lasts as long as `work`. `commit`, if it is known, tells which hash the repository uses. */
  static async use<Result>(
    { repository, commit }: { readonly repository: string; readonly commit?: string },
    { home, offline, network, signal }: FetchContext,
    work: (clone: GitClone) => Promise<Result>,
  ): Promise<Result> {
    const shown = withoutLogins(repository);
    if (!repository || UNSAFE_ADDRESS.test(repository)) {
      throw new RookeryError("INVALID_MANIFEST", `${quote(shown)} is not the address of a git repository`);
    }
    if (offline && !repository.startsWith("file:")) {
      throw new RookeryError("OFFLINE", `The git repository ${shown} must be asked, and Rookery is offline`, {
        hint: "Run the command once without --offline.",
      });
    }
    // If this process is killed, `store prune` removes the folder.
    const scratch = join(home, ownedName());
    const [cwd, template] = [join(scratch, "checkout"), join(scratch, "template")];
    try {
      mkdirSync(cwd, { recursive: true });
      mkdirSync(join(template, "info"), { recursive: true });
      // This outranks every other file of attributes, so each machine gets the line endings that were committed.
      writeFileSync(join(template, "info", "attributes"), "* -text\n");
      const clone = new GitClone(repository, { cwd, template, network, signal });
      await clone.#local("init", "--quiet", ...(commit?.length === SHA256_LENGTH ? ["--object-format=sha256"] : []));
      return await work(clone);
    } catch (error) {
      throw asFileFailure(error, `check out ${shown}`);
    } finally {
      await rm(scratch, { recursive: true, force: true, maxRetries: 3 }).catch(() => undefined);
    }
  }

  get folder(): string {
    return this.options.cwd;
  }

  /** The commit of each of the remote's refs, by its full name. */
  async refs(): Promise<Map<string, string>> {
    const listing = await this.#remote((address) => this.#run("ls-remote", "--", address));
    // An annotated tag is followed by the commit that it names.
    const lines = listing.matchAll(/^([0-9a-f]+)\t(.+?)(?:\^\{\})?$/gm);
    return new Map(Array.from(lines, ([, commit = "", ref = ""]) => [ref, commit]));
  }

  /** Fetches the whole history, to find a revision that no ref names. Undefined if it is no commit, or is ambiguous. */
  async search(revision: string): Promise<string | undefined> {
    for (const refspecs of [BRANCHES_AND_TAGS, ALL_REFS]) {
      await this.#remote((address) => this.#fetch(address, refspecs));
      const commit = (await this.#commitOf(revision)) ?? (await this.#commitOf(`origin/${revision}`));
      if (commit) return commit;
    }
    return undefined;
  }

  /** Puts a commit's files in `folder`, with those of its submodules. False if the remote has no such commit. */
  async checkOut(commit: string): Promise<boolean> {
    await this.#remote(async (address) => {
      const shallow = await this.#fetch(address, [commit], "--depth=1");
      // Some servers refuse a shallow fetch, and some refuse to fetch a commit by its hash.
      const mayGiveAll = !shallow.succeeded && !UNREACHABLE.test(shallow.stderr) && !DENIED.test(shallow.stderr);
      return mayGiveAll ? this.#fetch(address, BRANCHES_AND_TAGS) : shallow;
    });
    if (!((await this.#commitOf(commit)) ?? (await this.search(commit)))) return false;
    await this.#local("checkout", "--quiet", "--detach", commit, "--");
    if (existsSync(join(this.folder, ".gitmodules"))) await this.#checkOutSubmodules();
    return true;
  }

  async #checkOutSubmodules(): Promise<void> {
    // A submodule's address may be relative to this one.
    await this.#local("config", "--", "remote.origin.url", this.#address ?? this.repository);
    const result = await this.#run("submodule", "update", "--quiet", "--init", "--recursive");
    if (!result.succeeded) throw remoteFailure(`a submodule of ${this.repository}`, [result.stderr]);
  }

  #fetch(address: string, refspecs: readonly string[], ...flags: string[]): Promise<GitResult> {
    return this.#run("fetch", "--quiet", "--no-tags", "--no-recurse-submodules", ...flags, "--", address, ...refspecs);
  }

  async #commitOf(revision: string): Promise<string | undefined> {
    const { succeeded, stdout } = await this.#run("rev-parse", "--quiet", "--verify", `${revision}^{commit}`);
    return succeeded ? stdout.trim() : undefined;
  }

  /** What git printed for the first address at which `ask` succeeds. */
  async #remote(ask: (address: string) => Promise<GitResult>): Promise<string> {
    const errors: string[] = [];
    for (const address of this.#address === undefined ? this.#addresses : [this.#address]) {
      const { succeeded, stdout, stderr } = await ask(address);
      if (succeeded) {
        this.#address = address;
        return stdout;
      }
      errors.push(stderr);
    }
    throw remoteFailure(`the git repository ${this.repository}`, errors);
  }

  async #local(...args: string[]): Promise<void> {
    const { succeeded, stderr } = await this.#run(...args);
    if (succeeded) return;
    throw new RookeryError("FILE_SYSTEM", withoutLogins(`Cannot check out ${this.repository}: ${oneLine(stderr)}`));
  }

  #run(...args: string[]): Promise<GitResult> {
    return runGit(args, this.options);
  }
}

/**
 * Removes credentials from the URLs in a text. A user name alone may be a token, so it goes too, except in an SSH URL.
 */
export function withoutLogins(text: string): string {
  return text.replace(/(?<=(?<!ssh):\/\/)[^/\s]*@|(?<=ssh:\/\/)[^/\s:]*:[^/\s]*@/gi, "");
}

/** A repository is absent only if every address says so. */
function remoteFailure(subject: string, errors: readonly string[]): RookeryError {
  let code: ErrorCode = "SERVER_UNAVAILABLE";
  if (errors.every((stderr) => ABSENT.test(stderr))) code = "BUNDLE_NOT_FOUND";
  else if (errors.some((stderr) => DENIED.test(stderr))) code = "ACCESS_DENIED";
  return new RookeryError(code, withoutLogins(`Cannot fetch ${subject}: ${errors.map(oneLine).join("; ")}`), {
    hint: "Check that `git clone` can fetch it without asking for a password.",
  });
}

function oneLine(stderr: string): string {
  const [reason = ""] = withoutLogins(stderr).trim().split("Please make sure you have the correct access rights");
  const words = reason.replace(/^fatal: /gm, "").replace(/[\s\p{Cc}]+/gu, " ");
  return words.trim().slice(0, MAX_REASON_LENGTH) || "git gave no reason";
}
