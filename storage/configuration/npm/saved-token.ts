// A login is kept where npm keeps its own, so that one serves both.
import { mkdirSync, realpathSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { asFileFailure } from "../../../bundle/errors.js";
import { ownedName } from "../../home/owner.js";
import { readTextIfPresent } from "../file.js";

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
    const line = this.#lines().findLast((each) => this.#isOurs(each));
    const token = line?.replace(/^[^=]*=\s*"?|"?\s*$/g, "");
    return token && !token.includes("${") ? token : undefined;
  }

  /** Replaces the token, or with none removes it. Only its owner can read the file afterwards. */
  write(token: string | undefined): void {
    const lines = this.#lines();
    const lineEnd = lines[0]?.endsWith("\r\n") ? "\r\n" : "\n";
    const kept = lines
      .filter((line) => !this.#isOurs(line))
      .map((line) => (line.endsWith("\n") ? line : line + lineEnd));
    // After a `[section]` line, the key would belong to that section.
    const section = kept.findIndex((line) => line.trimStart().startsWith("["));
    if (token) kept.splice(section < 0 ? kept.length : section, 0, `${this.#key}=${JSON.stringify(token)}${lineEnd}`);
    const path = lines.length > 0 ? realpathSync(this.file) : this.file;
    const draft = join(dirname(path), ownedName());
    try {
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(draft, kept.join(""), { mode: 0o600, flush: true });
      renameSync(draft, path);
    } catch (error) {
      throw asFileFailure(error, `write ${this.file}`);
    } finally {
      rmSync(draft, { force: true });
    }
  }

  #lines(): string[] {
    return readTextIfPresent(this.file)?.match(/[^\n]*\n|[^\n]+/g) ?? [];
  }

  /** The key may be written without its last slash. */
  #isOurs(line: string): boolean {
    return (
      line
        .split("=", 1)[0]
        ?.trim()
        .replace(/\/?:_authToken$/, "/:_authToken") === this.#key
    );
  }
}
