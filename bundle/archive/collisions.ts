// Finds the files of a tarball that would take one another's place on disk.
import { quote, RookeryError } from "../errors.js";
import { pathInBundle } from "./paths.js";
import type { TarEntry } from "./tar-reader.js";

/** The files from which npm learns what to run and install, for a bundle or for a package that is bundled in it. */
const DECIDING_FILE = /^(?:node_modules\/(?:@[^/]+\/)?[^/]+\/)*(?:package\.json|binding\.gyp|npm-shrinkwrap\.json)$/;
const IGNORE_FILE = /(?<=^|\/)\.(?:git|npm)ignore$/;
/** What a header keeps of a longer path, less `package/` and a character that is cut in two. */
const MIN_CUT_PATH_BYTES = 88;

export class Collisions {
  /** How many entries may be unpacked at each path. */
  readonly #paths = new Map<string, number>();
  /** The paths that npm may fail to read, and those that it then takes. No other entry may have one of them. */
  readonly #fragile: string[] = [];
  readonly #fallbacks: string[] = [];
  /** By folded path. */
  readonly #decidingFiles = new Map<string, string>();
  /** Each `.npmignore` as the tarball writes it, by path. */
  readonly #npmIgnores = new Map<string, string>();

  constructor(private readonly origin: string) {}

  /** Takes each file in the tarball's order. A path may come again: then the last counts, as with npm. */
  add(path: string, { path: written, fallbackPath = written }: TarEntry): void {
    this.#count(path);
    this.#checkSpelling(path);
    if (IGNORE_FILE.test(path)) this.#addIgnoreFile(path, written);
    if (fallbackPath !== written) this.#addFallback(path, pathInBundle(fallbackPath, this.origin));
  }

  /** Throws for what shows only once all files are known, such as a path that is both a file and a folder. */
  checkAll(): void {
    const contested =
      this.#fragile.find((path) => this.#paths.get(path) !== 1) ??
      this.#fallbacks.find((path) => this.#paths.has(path));
    if (contested !== undefined) throw this.#invalid(`has several entries that npm may unpack as ${quote(contested)}`);
    // With NUL as the separator, the paths in a folder sort right after the folder's own path.
    const sorted = Array.from(this.#paths.keys(), (path) => `${path.replaceAll("/", "\0")}\0`).sort();
    const clash = sorted.find((path, index) => sorted[index + 1]?.startsWith(path));
    if (clash === undefined) return;
    throw this.#invalid(`has ${quote(clash.slice(0, -1).replaceAll("\0", "/"))} both as a file and as a folder`);
  }

  #count(path: string): void {
    this.#paths.set(path, (this.#paths.get(path) ?? 0) + 1);
  }

  /** Real packages have such entries: old versions of npm wrote much of the manifest before each path that is not ASCII. */
  #addFallback(path: string, fallback: string): void {
    if (Buffer.byteLength(fallback) < MIN_CUT_PATH_BYTES || DECIDING_FILE.test(fold(fallback))) {
      throw this.#invalid(`has ${quote(path)}, which npm may unpack as ${quote(fallback)}`);
    }
    this.#fragile.push(path);
    this.#fallbacks.push(fallback);
  }

  /** Other names may collide, as real packages have both README.md and readme.md. */
  #checkSpelling(path: string): void {
    const folded = fold(path);
    if (!DECIDING_FILE.test(folded)) return;
    const taken = this.#decidingFiles.get(folded) ?? (DECIDING_FILE.test(path) ? path : folded);
    if (taken !== path) throw this.#invalid(`has ${quote(path)}, which macOS or Windows takes for ${quote(taken)}`);
    this.#decidingFiles.set(folded, path);
  }

  /** npm unpacks a `.gitignore` as `.npmignore`, unless it has seen one under just that spelling. */
  #addIgnoreFile(path: string, written: string): void {
    const renamed = path.replace(IGNORE_FILE, ".npmignore");
    this.#count(renamed);
    if (path === renamed) {
      this.#npmIgnores.set(path, written);
      return;
    }
    const earlier = this.#npmIgnores.get(renamed);
    if (earlier === undefined || earlier === written.replace(IGNORE_FILE, ".npmignore")) return;
    throw this.#invalid(`has ${quote(written)}, which npm would unpack over ${quote(earlier)}`);
  }

  #invalid(fault: string): RookeryError {
    return new RookeryError("INVALID_BUNDLE", `${this.origin} ${fault}`);
  }
}

/** The same for all spellings that some file system takes for one name. */
export function fold(path: string): string {
  if (/^[ -~]*$/.test(path)) return path.toLowerCase();
  return path
    .normalize("NFD")
    .replace(/\p{Default_Ignorable_Code_Point}/gu, "")
    .toUpperCase()
    .toLowerCase();
}
