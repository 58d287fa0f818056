// The commit and the tag of a new version. git runs with all of the user's settings, hooks and keys.
import { execFile } from "node:child_process";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { quoteLines, quote, RookeryError } from "../../bundle/errors.js";
import { npmFlag, npmSetting, type NpmSettings } from "../../configuration/npm/setting.js";
import type { VersionOptions } from "./report.js";

const MAX_SHOWN_LINES = 20;

interface GitOutcome {
  readonly succeeded: boolean;
  readonly stdout: string;
  readonly stderr: string;
}

/** As in npm, a project further down in a checkout gets no commit: its tag would not say whose version it is. */
export function isTopOfCheckout(folder: string): boolean {
  return existsSync(join(folder, ".git"));
}

export class VersionCommit {
  readonly tag: string;
  readonly #message: string;

  constructor(
    private readonly folder: string,
    version: string,
    private readonly options: VersionOptions,
    private readonly npm: NpmSettings,
  ) {
    // An empty prefix is meant as it is, unlike other settings.
    this.tag = (npm.get("tag-version-prefix")?.value ?? "v") + version;
    this.#message = (options.message ?? npmSetting(npm, "message")?.value ?? "%s").replaceAll("%s", version);
  }

  /** Finds what would stop the commit or the tag, while no file has changed yet. */
  async check(): Promise<void> {
    const { tag, options } = this;
    const changes = await this.#git(["status", "--porcelain", "--untracked-files=no"]);
    if (changes !== "" && !options.force) {
      throw new RookeryError("CONFLICT", `${this.folder} has changes that are not committed:`, {
        lines: quoteLines(changes.trimEnd()).slice(0, MAX_SHOWN_LINES),
        hint: "Commit them first, or add --no-git-tag-version or --force.",
      });
    }
    if (tag.startsWith("-") || !(await this.#try(["check-ref-format", `refs/tags/${tag}`])).succeeded) {
      throw new RookeryError("INVALID_CONFIGURATION", `${quote(tag)} cannot be a git tag`, {
        hint: "Check npm's setting tag-version-prefix.",
      });
    }
    if (!options.allowSameVersion && (await this.#try(["show-ref", "--verify", `refs/tags/${tag}`])).succeeded) {
      throw new RookeryError("CONFLICT", `The git tag ${tag} exists already`, {
        hint: "Choose another version, or add --allow-same-version to move the tag.",
      });
    }
    await this.#git(["var", "GIT_COMMITTER_IDENT"]);
  }

  /** Commits these files, and what a `version` script has staged. One that git ignores is left out. */
  async make(files: readonly string[]): Promise<void> {
    const { options, npm } = this;
    const flag = (name: string, isOn: boolean | undefined): string[] => (isOn ? [name] : []);
    const message = `--message=${this.#message}`;
    const hint = `The new version is written. Commit it, and tag it as ${this.tag}.`;
    for (const file of files) {
      const isIgnored = (await this.#try(["check-ignore", "--", file])).succeeded;
      if (!isIgnored) await this.#git(["add", "--", file], hint);
    }
    const commitFlags = [
      ...flag("--no-verify", npmFlag(npm, "commit-hooks") === false),
      ...flag("--gpg-sign", npmFlag(npm, "sign-git-commit")),
      ...flag("--allow-empty", options.allowSameVersion),
    ];
    await this.#git(["commit", ...commitFlags, message], hint);
    const tagFlags = [...flag("--sign", npmFlag(npm, "sign-git-tag")), ...flag("--force", options.allowSameVersion)];
    await this.#git(["tag", ...tagFlags, message, this.tag], `The new version is committed. Tag it as ${this.tag}.`);
  }

  async #git(args: readonly [string, ...string[]], hint = "Nothing was changed."): Promise<string> {
    const { succeeded, stdout, stderr } = await this.#try(args);
    if (succeeded) return stdout;
    const lines = quoteLines((stdout + stderr).trim()).slice(-MAX_SHOWN_LINES);
    throw new RookeryError("NOT_RUNNABLE", `git ${args[0]} failed in ${this.folder}`, { lines, hint });
  }

  #try(args: readonly string[]): Promise<GitOutcome> {
    return new Promise((resolve, reject) => {
      const child = execFile("git", ["-C", this.folder, ...args], { maxBuffer: Infinity }, (cause, stdout, stderr) => {
        if (cause && "syscall" in cause) {
          const hint = "Install git, or add --no-git-tag-version.";
          reject(new RookeryError("NOT_RUNNABLE", `Cannot start git: ${cause.message}`, { hint, cause }));
        } else resolve({ succeeded: !cause, stdout, stderr });
      });
      child.stdin?.end();
    });
  }
}
