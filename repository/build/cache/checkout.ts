import { existsSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { contentOrStampOf } from "../../../bundle/whole-file.js";
import { workspaceRootOf, projectFolderOf } from "../../../configuration/workspace-root.js";
import { digest, digestOf } from "../../../storage/build-cache/digest.js";
import { realPathOf } from "../../local-paths.js";

const LOCKS = ["rookery.lock", "package-lock.json", "npm-shrinkwrap.json", "pnpm-lock.yaml", "yarn.lock", "bun.lock"];
const NAME_PART = /[\w.-]/;

/** What sets one checkout apart from another: where it and the home are. An entry has marks in place of both. */
export class Checkout {
  /** Each spelling with its mark. The longest is first, since one folder may hold the other. */
  readonly #places: (readonly [text: string, mark: string])[];
  readonly #spellings: string[];
  readonly hash: string;
  #hashOfLocks: string | undefined;

  constructor(
    private readonly folder: string,
    home: string,
  ) {
    const folders = Object.entries({ project: realPathOf(folder), home: realPathOf(home) });
    this.#places = folders
      .flatMap(([name, path]) => [
        [pathToFileURL(path).href, `\0${name} URL\0`] as const,
        [path, `\0${name}\0`] as const,
      ])
      .sort(([a], [b]) => b.length - a.length);
    const paths = [folder, home, ...folders.map(([, path]) => path)];
    const spellings = paths.flatMap((path) => [
      path,
      JSON.stringify(path).slice(1, -1),
      path.replaceAll("\\", "/"),
      pathToFileURL(path).pathname,
    ]);
    this.#spellings = [...new Set(spellings)];
    this.hash = digestOf(folders);
  }

  /** An installed package is fingerprinted by little more than its manifest. A lock has the hash of all its files. */
  get hashOfLocks(): string {
    if (this.#hashOfLocks !== undefined) return this.#hashOfLocks;
    const root = workspaceRootOf(projectFolderOf(this.folder));
    const locks = LOCKS.filter((name) => existsSync(join(root, name)));
    return (this.#hashOfLocks = digestOf(locks.map((name) => [name, digest(contentOrStampOf(join(root, name)))])));
  }

  /** Enough of a chunk's end to find a path that goes on in the next. */
  get overlap(): number {
    return Math.max(...this.#spellings.map((text) => Buffer.byteLength(text)));
  }

  isNamedIn(content: string | Buffer): boolean {
    return this.#spellings.some((text) => {
      for (let at = -1; (at = content.indexOf(text, at + 1)) >= 0;) if (standsAlone(content, at, text)) return true;
      return false;
    });
  }

  hideIn(text: string): string {
    return this.#places.reduce(
      (rest, [place, mark]) => rest.replaceAll(place, (_, at: number) => (standsAlone(rest, at, place) ? mark : place)),
      text,
    );
  }

  showIn(text: string): string {
    return this.#places.reduce((rest, [place, mark]) => rest.replaceAll(mark, () => place), text);
  }
}

/** A project in `/app` is not named by `./app` or `/apple`. But `-I/app` names it, and so does `\n/app` in JSON. */
function standsAlone(content: string | Buffer, at: number, path: string): boolean {
  const [before, after] =
    typeof content === "string"
      ? [content.charAt(at - 1), content.charAt(at + path.length)]
      : [at - 1, at + Buffer.byteLength(path)].map((index) => String.fromCharCode(content[index] ?? 0));
  return before !== "." && (after === "." || !NAME_PART.test(after ?? ""));
}
