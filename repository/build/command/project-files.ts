import { join } from "node:path";
import { decodeText } from "../../../bundle/json.js";
import type { RoundContext } from "../engine/round-context.js";
import { filesBelow } from "../files/listing.js";
import type { Disk } from "../files/roots/disk.js";
import type { DiskFile } from "../files/roots/disk-file.js";
import { DiskRoot } from "../files/roots/disk-root.js";
import { IgnoredFiles } from "./ignored-files.js";
import { innerOf, inProject, isWithin, Selection } from "./selection.js";
import { DEFAULT_INPUTS } from "./spec.js";
import type { InputsQuestion } from "./steps.js";

export const NEVER_INPUTS: ReadonlySet<string> = new Set([".git", ".rookery", ".turbo", "node_modules"]);
/** TypeScript's note of what it has emitted. With one, it does not emit again what has been removed. */
export const BUILD_INFO = /(?:\.tsbuildinfo|(?:^|\/)tsbuildinfo\.json)$/;

/** A command that is at work. What it writes meanwhile is no input of the others. */
export interface Writer {
  readonly outputs: Selection;
  isWriting(path: string): boolean;
  readonly ended: Promise<void>;
}

export interface ListedInputs {
  /** Sorted. */
  readonly paths: readonly string[];
  /** The folders that were searched for the default inputs. */
  readonly folders: readonly string[];
}

const ofRound = new WeakMap<RoundContext, ProjectFiles>();

/** The project's files as the commands of one round see them. Paths are from its folder, and nothing is recorded. */
export class ProjectFiles {
  readonly disk: Disk;
  readonly root: DiskRoot;
  readonly writers = new Set<Writer>();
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

  inputsOf(question: InputsQuestion): ListedInputs {
    const { cwd, inputs, outputs = [], hasSourcesInOutputs, byProducts } = question;
    const named = new Selection(cwd, inputs?.filter((text) => !DEFAULT_INPUTS.includes(text)) ?? []);
    const own = new Selection(cwd, outputs);
    const isOwn = (path: string): boolean =>
      own.has(path) && (!hasSourcesInOutputs || this.isMade(path) || this.ignored.has(path, cwd));
    const declared = this.round.files.unrecorded.listings.of({ wildcards: named.texts }).result().paths;
    const paths = new Set(declared.map((text) => text.replace(/^\.\//, "")).filter((path) => !isOwn(path)));
    const folders: string[] = [];
    if (takesDefaults(inputs)) {
      const known = new Map(byProducts);
      folders.push(innerOf(cwd));
      const found = filesBelow(this.root, inProject(innerOf(cwd)), ({ name, isFolder }, { inner }) => {
        if (NEVER_INPUTS.has(name) || this.ignored.names(inner, isFolder) || named.excludes(inner)) return false;
        if (isFolder) return folders.push(inner) > 0;
        return !BUILD_INFO.test(name) && !isOwn(inner) && !this.#isWritten(inner, known.get(inner));
      });
      for (const { inner } of found) paths.add(inner);
    }
    return { paths: [...paths].sort(), folders };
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

  /** A by-product that somebody has edited is an input like any other. */
  #isWritten(path: string, ownHash: string | undefined): boolean {
    if (this.isMade(path)) return true;
    for (const writer of this.writers) if (writer.isWriting(path)) return true;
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

/** Exclusions alone are exclusions from the default inputs. */
export function takesDefaults(inputs: readonly string[] | undefined): boolean {
  if (!inputs || inputs.some((text) => DEFAULT_INPUTS.includes(text))) return true;
  return inputs.length > 0 && inputs.every((text) => text.startsWith("!"));
}
