// A login is saved where npm saves its own, so one login serves both tools.
import { existsSync, mkdirSync, realpathSync } from "node:fs";
import { dirname, join } from "node:path";
import { asFileFailure, RookeryError } from "../../bundle/errors.js";
import { FileLock, type HeldLock } from "../../concurrency/file-lock.js";
import { ownedName } from "../../concurrency/owned-files.js";
import { removeFile, renamePath } from "../../concurrency/portable-files.js";
import { writeDraft } from "../../concurrency/replace-file.js";
import { readTextIfPresent } from "../file.js";
import { parseIni } from "./npmrc.js";

const LOCK_SUFFIX = ".rookery-login";
const MAX_ATTEMPTS = 5;

/** The token for one registry in the user's `.npmrc`. Every other line of the file stays as it is. */
export class SavedToken {
  readonly #key: string;

  constructor(
    readonly file: string,
    { host, pathname }: URL,
    private readonly onWait?: (message: string) => void,
  ) {
    this.#key = `//${host}${pathname}:_authToken`;
  }

  /** Undefined also where the line only names a variable. */
  read(): string | undefined {
    return this.#tokenIn(this.#lines());
  }

  /** Afterwards only the file's owner can read the file. */
  write(token: string): Promise<void> {
    return this.#edit((lines) => this.#withToken(lines, token));
  }

  /** Removes this token. One that a login has put in its place meanwhile stays. */
  forget(token: string): Promise<void> {
    return this.#edit((lines) => (this.#tokenIn(lines) === token ? this.#withToken(lines, undefined) : lines));
  }

  /** The file lock keeps other logins out. An editor or npm takes none, so the file is read again before the rename. */
  async #edit(change: (lines: string[]) => string[]): Promise<void> {
    try {
      const path = existsSync(this.file) ? realpathSync(this.file) : this.file;
      mkdirSync(dirname(path), { recursive: true });
      const replace = (held: HeldLock): void => {
        for (let attempts = 0; attempts < MAX_ATTEMPTS; attempts++) if (this.#tryToReplace(path, change, held)) return;
        throw new RookeryError("CONFLICT", `${this.file} keeps changing, so it is left as it is`);
      };
      await new FileLock(dirname(path), LOCK_SUFFIX, `write ${this.file}`).run(replace, { onWait: this.onWait });
    } catch (error) {
      throw asFileFailure(error, `write ${this.file}`);
    }
  }

  #tryToReplace(path: string, change: (lines: string[]) => string[], held: HeldLock): boolean {
    const [lines, draft] = [this.#lines(), join(dirname(path), ownedName())];
    try {
      writeDraft(draft, change(lines).join(""), { mode: 0o600, flush: true });
      held.confirm();
      if (this.#lines().join("") !== lines.join("")) return false;
      renamePath(draft, path);
      return true;
    } finally {
      removeFile(draft);
    }
  }

  #tokenIn(lines: readonly string[]): string | undefined {
    const line = lines.findLast((each) => this.#hasKey(each));
    const [token] = Object.values(parseIni(line));
    return typeof token === "string" && token !== "" && !token.includes("${") ? token : undefined;
  }

  #withToken(lines: readonly string[], token: string | undefined): string[] {
    const lineEnd = lines[0]?.endsWith("\r\n") ? "\r\n" : "\n";
    const kept = lines
      .filter((line) => !this.#hasKey(line))
      .map((line) => (line.endsWith("\n") ? line : line + lineEnd));
    // After a `[section]` line, the key would belong to that section.
    const section = kept.findIndex((line) => line.trimStart().startsWith("["));
    if (token) kept.splice(section < 0 ? kept.length : section, 0, `${this.#key}=${JSON.stringify(token)}${lineEnd}`);
    return kept;
  }

  #lines(): string[] {
    return readTextIfPresent(this.file)?.match(/[^\n]*\n|[^\n]+/g) ?? [];
  }

  /** The key may be written without its last slash. */
  #hasKey(line: string): boolean {
    const [key = ""] = line.split("=", 1);
    return key.trim().replace(/\/?:_authToken$/, "/:_authToken") === this.#key;
  }
}
