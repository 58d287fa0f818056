// A login is saved where npm saves its own, so one login serves both tools.
import { mkdirSync, realpathSync } from "node:fs";
import { dirname } from "node:path";
import { asFileFailure } from "../../bundle/errors.js";
import { replaceFile } from "../../concurrency/replace-file.js";
import { readTextIfPresent } from "../file.js";
import { parseIni } from "./npmrc.js";

/** The token for one registry in the user's `.npmrc`. Every other line of the file stays as it is. */
export class SavedToken {
  readonly #key: string;

  constructor(
    readonly file: string,
    { host, pathname }: URL,
  ) {
    this.#key = `//${host}${pathname}:_authToken`;
  }

  /** Undefined also where the line only names a variable. */
  read(): string | undefined {
    const line = this.#lines().findLast((each) => this.#hasKey(each));
    const [token] = Object.values(parseIni(line));
    return typeof token === "string" && token !== "" && !token.includes("${") ? token : undefined;
  }

  /** Replaces the token, or removes it if given none. Afterwards only the file's owner can read the file. */
  write(token: string | undefined): void {
    const lines = this.#lines();
    const lineEnd = lines[0]?.endsWith("\r\n") ? "\r\n" : "\n";
    const kept = lines
      .filter((line) => !this.#hasKey(line))
      .map((line) => (line.endsWith("\n") ? line : line + lineEnd));
    // After a `[section]` line, the key would belong to that section.
    const section = kept.findIndex((line) => line.trimStart().startsWith("["));
    if (token) kept.splice(section < 0 ? kept.length : section, 0, `${this.#key}=${JSON.stringify(token)}${lineEnd}`);
    try {
      const path = lines.length > 0 ? realpathSync(this.file) : this.file;
      mkdirSync(dirname(path), { recursive: true });
      replaceFile(path, kept.join(""), { mode: 0o600, flush: true });
    } catch (error) {
      throw asFileFailure(error, `write ${this.file}`);
    }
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
