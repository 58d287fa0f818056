import { existsSync, readdirSync } from "node:fs";
import { join, posix } from "node:path";
import { decodeText } from "../../../bundle/json.js";
import { pathBelow, realPathOf } from "../../local-paths.js";
import type { RoundContext } from "../engine/round-context.js";
import { type BuildPath, childOf, pathOf } from "../files/build-path.js";
import { filesBelow } from "../files/listing.js";
import { ANY_NAME, type NameFilter } from "../files/name-filter.js";
import type { Disk } from "../files/roots/disk.js";
import type { DiskFile } from "../files/roots/disk-file.js";
import { DiskRoot } from "../files/roots/disk-root.js";
import type { FolderEntries } from "../files/roots/folder-entries.js";
import { IgnoredFiles } from "./ignored-files.js";
import { innerOf, inProject, isWithin, Selection } from "./selection.js";
import { type CommandSpec, DEFAULT_INPUTS } from "./spec.js";
import type { InputsQuestion } from "./steps.js";

export const NEVER_INPUTS: ReadonlySet<string> = new Set([".git", ".rookery", ".turbo", "node_modules"]);
/** TypeScript's note of what it has emitted. With one, it does not emit again what has been removed. */
export const BUILD_INFO = /(?:\.tsbuildinfo|(?:^|\/)tsbuildinfo\.json)$/;
/** Outputs in a folder of such a name are no sources, even if nothing ignores them, unless git tracks them. */
export const OUTPUT_FOLDERS: readonly string[] = ["dist", ".next", ".nuxt", ".output", ".svelte-kit"];

/** A command that is at work. What it writes meanwhile is no input of the others. */
export interface CommandAtWork {
  readonly outputs: Selection;
  isWriting(path: string): boolean;
  readonly ended: Promise<void>;
}

export interface ListedInputs {
  /** Sorted. */
  readonly paths: readonly string[];
  /** Those of them that lead out of the project, where the engine does not look. */
  readonly leavingLinks: ReadonlySet<string>;
}

const ofRound = new WeakMap<RoundContext, ProjectFiles>();

/** The project's files as the commands of one round see them. Paths are from its folder, and nothing is recorded. */
export class ProjectFiles {
  readonly disk: Disk;
  readonly root: DiskRoot;
  readonly writers = new Set<CommandAtWork>();
  readonly ignored = new IgnoredFiles((path) => this.textAt(path));
  #byProducts: Map<string, Set<string>> | undefined;

  private constructor(private readonly round: RoundContext) {
    this.disk = round.files.unrecorded.roots.disk;
    this.root = new DiskRoot(this.disk, this.disk.project, "local");
  }

  static of(round: RoundContext): ProjectFiles {
    const files = ofRound.get(round) ?? new ProjectFiles(round);
    ofRound.set(round, files);
    return files;
  }

  local(path: string): string {
    return join(this.disk.project, path);
  }

  fileAt(path: string): DiskFile | undefined {
    const found = this.root.find(inProject(path));
    return found === "folder" ? undefined : found;
  }

  textAt(path: string): string | undefined {
    const file = this.fileAt(path);
    return file && decodeText(file.read().bytes);
  }

  /** Whether a task has made the file, and not just rewritten a source. */
  isMade(path: string): boolean {
    const made = this.round.state.made.get(path);
    return made !== undefined && !made.isSource;
  }

  /** For a file that matches the outputs of a command in `cwd`. */
  looksGenerated(path: string, cwd: string): boolean {
    const folders = posix.relative(`/${cwd}`, `/${path}`).split("/").slice(0, -1);
    return folders.some((name) => OUTPUT_FOLDERS.includes(name)) || this.ignored.has(path, cwd);
  }

  inputsOf(question: InputsQuestion): ListedInputs {
    const { cwd, inputs, outputs = [], hasSourcesInOutputs, byProducts } = question;
    const named = namedInputs(question);
    const own = new Selection(cwd, outputs);
    const isOwn = (path: string): boolean =>
      own.has(path) && (!hasSourcesInOutputs || this.isMade(path) || this.looksGenerated(path, cwd));
    const leavingLinks = new Set<string>();
    const readerFor =
      (isWanted: (link: string) => boolean) =>
      (folder: BuildPath, names: NameFilter): FolderEntries => {
        this.root.noteListing(folder, names);
        const entries = this.root.entries(folder);
        for (const link of entries.hasLinks ? this.#leavingLinksIn(folder.inner) : []) {
          if (isWanted(link) && !named.excludes(link) && !own.has(link)) leavingLinks.add(link);
        }
        return entries;
      };

    const read = readerFor((link) => named.mayReach(link));
    const declared = this.round.files.unrecorded.listings.of({ wildcards: named.texts }, read).result().paths;
    const paths = new Set(declared.map((text) => pathOf(text).inner).filter((path) => !isOwn(path)));

    const readDefaults = readerFor((link) => !this.ignored.names(link, false));
    const known = new Map(byProducts);
    const folders = takesDefaults(inputs) ? [inProject(innerOf(cwd))] : [];
    for (const folder of folders) {
      for (const { name, isFolder } of readDefaults(folder, ANY_NAME).all) {
        const { inner } = childOf(folder, name);
        if (NEVER_INPUTS.has(name) || this.ignored.names(inner, isFolder) || named.excludes(inner)) continue;
        if (isFolder) folders.push(inProject(inner));
        else if (!BUILD_INFO.test(name) && !isOwn(inner) && !this.#isWritten(inner, known.get(inner))) paths.add(inner);
      }
    }
    return { paths: [...paths, ...leavingLinks].sort(), leavingLinks };
  }

  /** Every file in a folder that could be a tool's, ignored or not. */
  allBelow(cwd: string): string[] {
    const accepts = ({ name }: { name: string }): boolean => !NEVER_INPUTS.has(name);
    return filesBelow(this.root, inProject(innerOf(cwd)), accepts).map(({ inner }) => inner);
  }

  /** The outputs of other tasks in a folder. */
  madeBelow(cwd: string): string[] {
    return [...this.round.state.made.keys()].filter((path) => isWithin(innerOf(cwd), path) && this.isMade(path));
  }

  noteByProducts(byProducts: InputsQuestion["byProducts"]): void {
    const known = this.#knownByProducts();
    for (const [path, hash] of byProducts) known.set(path, (known.get(path) ?? new Set<string>()).add(hash));
  }

  /** For a file that has turned out to be a source. */
  forgetByProduct(path: string): void {
    this.#knownByProducts().delete(path);
  }

  #leavingLinksIn(folder: string): string[] {
    const leaves = (local: string): boolean =>
      existsSync(local) && pathBelow(this.disk.project, realPathOf(local)) === undefined;
    return readdirSync(this.local(folder), { withFileTypes: true })
      .filter((entry) => entry.isSymbolicLink() && !NEVER_INPUTS.has(entry.name))
      .map(({ name }) => posix.join(folder, name))
      .filter((path) => leaves(this.local(path)));
  }

  #isWritten(path: string, ownHash: string | undefined): boolean {
    if (this.isMade(path)) return true;
    for (const writer of this.writers) if (writer.isWriting(path)) return true;
    return this.isByProduct(path, ownHash);
  }

  /** A by-product that somebody has edited is an input like any other. */
  isByProduct(path: string, ownHash?: string): boolean {
    const hashes = this.#knownByProducts().get(path);
    const hash = hashes || ownHash ? this.fileAt(path)?.hash() : undefined;
    return hash !== undefined && (hash === ownHash || hashes?.has(hash) === true);
  }

  #knownByProducts(): Map<string, Set<string>> {
    if (this.#byProducts) return this.#byProducts;
    this.#byProducts = new Map();
    for (const { steps } of this.round.state.records.values()) {
      for (const step of steps) {
        if (step.kind === "command" && step.question.about === "inputs") this.noteByProducts(step.question.byProducts);
      }
    }
    return this.#byProducts;
  }
}

export function namedInputs({ cwd, inputs = [] }: Pick<CommandSpec, "cwd" | "inputs">): Selection {
  return new Selection(
    cwd,
    inputs.filter((text) => !DEFAULT_INPUTS.includes(text)),
  );
}

/** Exclusions alone are exclusions from the default inputs. */
export function takesDefaults(inputs: readonly string[] | undefined): boolean {
  if (!inputs || inputs.some((text) => DEFAULT_INPUTS.includes(text))) return true;
  return inputs.length > 0 && inputs.every((text) => text.startsWith("!"));
}
