import { readlinkSync, rmdirSync } from "node:fs";
import { removeFile } from "../../../concurrency/portable-files.js";
import { breadthFirst } from "../../../resolver/model/graph.js";
import { statsOf } from "../../local-paths.js";
import { outputsIn, startedIn, type TaskRecord } from "../engine/record.js";
import { removeFiles } from "../engine/sweep.js";
import { textOf } from "../files/build-path.js";
import { type CommandRun, firstOf, warn, withhold } from "./command-run.js";
import { roleOf } from "./identity.js";
import { trackedDespiteRules } from "./inputs.js";
import { findBuildInfo, findOutputs, type FoundOutputs } from "./output-search.js";
import { BUILD_INFO, ProjectFiles } from "./project-files.js";
import { inProject, kindOf, Selection } from "./selection.js";
import { SetAside } from "./outputs/set-aside.js";
import { shapeIn, staysInProject, stepOfShape, targetOf } from "./outputs/shape.js";
import type { OutputShape } from "./steps.js";

interface LeftFile {
  readonly hash: string;
  readonly sizeAndTime: string;
  /** Otherwise it is another task's. */
  readonly isSource: boolean;
}

/** What is known of a command whether it runs or is restored. */
export type CommandPlace = Pick<CommandRun, "spec" | "node" | "scheduler" | "earlier" | "fingerprint">;

export interface CollectedOutputs {
  readonly files: readonly string[];
  readonly links: OutputShape["links"];
}

/**
 * The declared outputs of one run of a command. The run starts with none in place, as a clean one would, so that all
 * which is there afterwards is its own. Only what a build has made is ever removed for that.
 */
export class CommandOutputs {
  readonly selection: Selection;
  /** The files that match, and that no task has made. They stay where they are. */
  readonly sources: string[] = [];
  readonly #files: ProjectFiles;
  readonly #left = new Map<string, LeftFile>();
  /** Each with the time at which it was made. */
  readonly #leftLinks = new Map<string, string>();
  readonly #leftFolders = new Set<string>();
  #isCleared = false;
  /** The locations of the last run's outputs. */
  readonly #own: ReadonlySet<string>;
  readonly #aside: SetAside;
  /** Two tasks often declare the same one. It stays that of the first. */
  readonly #theirBuildInfo = new Set<string>();

  constructor(private readonly run: CommandPlace) {
    const { cwd, outputs = [], persistent } = run.spec;
    this.selection = new Selection(cwd, persistent ? [] : outputs);
    this.#files = ProjectFiles.of(run.scheduler.context);
    this.#own = new Set(outputsIn(run.earlier?.steps ?? []).map(({ location }) => location));
    this.#aside = new SetAside(this.#files, run.node.id);
  }

  /** Whether a file that is there now would be collected. Until the sources are known, none is. */
  isNew(path: string): boolean {
    return this.#isCleared && this.selection.has(path) && !this.#left.has(path);
  }

  /** A source with the very content of an output is that output, from a build whose state is lost. */
  hasRoomFor(path: string, hash: string): boolean {
    const left = this.#left.get(path);
    return !left || (left.isSource && left.hash === hash);
  }

  hasRoomForLink(path: string, target: string): boolean {
    return this.#leftLinks.has(path) ? targetOf(path, this.#files) === target : !this.#left.has(path);
  }

  /** Call `putBack` afterwards, whatever happens. */
  async clear(): Promise<void> {
    await this.#dropFormerOutputs();
    if (this.selection.including.length === 0) return;
    const { spec, node, scheduler } = this.run;
    const { state, ownership, files } = scheduler.context;
    const project = this.#files;
    const tracked = await trackedDespiteRules(project);
    const isGenerated = (path: string): boolean =>
      (project.looksGenerated(path, spec.cwd) || project.isByProduct(path)) && !tracked.has(path);
    this.#aside.putBack();
    const found = findOutputs(project, spec.cwd, this.selection);
    let others: Map<string, "started" | "replaced"> | undefined;
    state.confirmLock();

    for (const path of new Set([...found.files, ...findBuildInfo(project, spec.cwd)])) {
      const file = project.fileAt(path);
      if (!file) continue;
      const { location } = file;
      const isMade = project.isMade(location);
      const maker = isMade && !this.#own.has(location) ? (others ??= this.#otherMakers()).get(location) : undefined;
      const isTheirs = maker === "started" || ownership.otherOwnerOf(node, location) !== undefined;
      if (isTheirs && BUILD_INFO.test(path) && this.selection.has(path)) {
        this.#aside.add(path);
        this.#theirBuildInfo.add(path);
      } else if (isTheirs) {
        this.#left.set(path, { hash: file.hash(), sizeAndTime: file.sizeAndTime, isSource: false });
      } else if (isMade && (this.#own.has(location) || maker === "replaced")) {
        await files.remove({ location });
      } else if (isMade || isGenerated(location) || BUILD_INFO.test(path)) {
        this.#aside.add(path);
      } else {
        this.sources.push(path);
        this.#left.set(path, { hash: file.hash(), sizeAndTime: file.sizeAndTime, isSource: true });
      }
    }

    this.#clearShape(found, isGenerated);
    for (const { base } of this.selection.including) project.disk.noteAbsentFolders(project.local(base.inner));
    this.#isCleared = true;
  }

  /** Also after a failure, so that the next run finds what this one has left, and removes it. */
  async collect(run: CommandRun): Promise<CollectedOutputs> {
    const { spec, node, context, scheduler } = run;
    const found = findOutputs(this.#files, spec.cwd, this.selection);
    // A task that is no command may have written one meanwhile.
    const isTheirs = (path: string): boolean =>
      this.#theirBuildInfo.has(path) || scheduler.context.ownership.otherOwnerOf(node, path) !== undefined;
    const files = found.files.filter((path) => (this.#left.has(path) ? this.#isRewritten(run, path) : !isTheirs(path)));
    await context.files.declare({ written: files.map((path) => textOf(inProject(path))) });
    this.#markSources(run, files);
    return { files, links: this.#recordShape(run, found).links };
  }

  putBack(): void {
    if (this.selection.including.length === 0) return;
    for (const path of this.#theirBuildInfo) removeFile(this.#files.local(path));
    const strays = this.#aside.putBack().filter((path) => !this.#files.isMade(path) && !BUILD_INFO.test(path));
    if (strays.length > 0)
      warn(this.run, `${firstOf(strays)} is among its outputs, but no build has made it, so it stays`);
  }

  #clearShape({ links, emptyFolders }: FoundOutputs, isGenerated: (path: string) => boolean): void {
    const project = this.#files;
    const own = shapeIn(this.run.earlier?.steps);
    const ownLinks = new Map(own?.links);
    for (const path of links) {
      if (ownLinks.has(path)) removeFile(project.local(path));
      else if (isGenerated(path)) this.#aside.add(path);
      else this.#leftLinks.set(path, this.#stampOf(path));
    }
    const ownFolders = new Set(own?.folders);
    for (const path of emptyFolders) if (ownFolders.has(path)) rmdirSync(project.local(path));
    // The clearing has emptied these. One that an earlier tool left empty is taken for the command's.
    const wereEmpty = new Set(emptyFolders);
    for (const path of findOutputs(project, this.run.spec.cwd, this.selection).emptyFolders) {
      if (!wereEmpty.has(path) || !isGenerated(`${path}/*`)) this.#leftFolders.add(path);
    }
  }

  #stampOf(link: string): string {
    const stats = statsOf(this.#files.local(link));
    return `${stats?.ino} ${stats?.ctimeMs}`;
  }

  /** The sweep would take for stale what a command still writes, but no longer declares. So that goes beforehand. */
  async #dropFormerOutputs(): Promise<void> {
    const { spec, earlier, scheduler } = this.run;
    const { state, files } = scheduler.context;
    if (earlier || spec.isSourcesOnly || !this.#hasEarlierForm()) return;
    const former = [...this.#otherMakers()].flatMap(([path, maker]) =>
      maker === "replaced" && !this.selection.has(path) ? (state.made.get(path) ?? []) : [],
    );
    if (former.length === 0) return;
    state.confirmLock();
    await removeFiles(state, files, former);
    // With its notes, an incremental tool would not make them again.
    for (const path of findBuildInfo(this.#files, spec.cwd)) {
      if (!this.#files.isMade(path)) removeFile(this.#files.local(path));
    }
  }

  #isRewritten(run: CommandRun, path: string): boolean {
    const left = this.#left.get(path);
    const file = this.#files.fileAt(path);
    if (!left?.isSource && file?.sizeAndTime !== left?.sizeAndTime) withhold(run, `another task also writes ${path}`);
    return file?.hash() !== left?.hash;
  }

  /** No build removes a source. The engine goes by whether a task has read the file, but here more is known. */
  #markSources(run: CommandRun, written: readonly string[]): void {
    const { made } = this.run.scheduler.context.state;
    // Where most files are sources, as for a formatter, the user may have added one during the run.
    const fresh = written.filter((path) => !this.#left.has(path));
    const kinds = new Set(this.sources.length > fresh.length ? this.sources.map(kindOf) : []);
    const mayBeSource = (path: string): boolean =>
      this.#left.get(path)?.isSource ?? (kinds.size > 0 && kinds.has(kindOf(path)) && !this.#own.has(path));
    const sources = new Set(written.filter(mayBeSource));
    for (const path of written) {
      const isSource = sources.has(path);
      const file = made.get((isSource && this.#files.fileAt(path)?.location) || path);
      if (!file || isSource === (file.isSource === true)) continue;
      made.set(file.location, { location: file.location, path: file.path, ...(isSource && { isSource }) });
    }
    if (sources.size > 0) withholdForSources(run, [...sources]);
  }

  #recordShape(run: CommandRun, found: FoundOutputs): OutputShape {
    const links = found.links
      .filter((path) => !this.#leftLinks.has(path))
      .map((path) => [path, readlinkSync(this.#files.local(path))] as const);
    const shape = { links, folders: found.emptyFolders.filter((path) => !this.#leftFolders.has(path)) };
    const remade = [...this.#leftLinks].flatMap(([path, stamp]) => (this.#stampOf(path) === stamp ? [] : path));
    if (remade.length > 0) withholdForSources(run, remade);
    const leaving = links.filter((link) => !staysInProject(link)).map(([path]) => path);
    if (leaving.length > 0)
      withhold(run, `a link that is absolute or leaves the project cannot be restored: ${firstOf(leaving)}`);
    if (links.length + shape.folders.length > 0) run.caller.record(stepOfShape(shape));
    return shape;
  }

  #hasEarlierForm(): boolean {
    const { scheduler, fingerprint } = this.run;
    for (const [id, record] of scheduler.context.state.records) {
      if (mayHaveRole(record, fingerprint) && !scheduler.requestOf(id)) return true;
    }
    return false;
  }

  /** By location: the outputs of the tasks that have been started, and of the earlier forms of this command. */
  #otherMakers(): Map<string, "started" | "replaced"> {
    const { scheduler, fingerprint, spec } = this.run;
    const { records, targets } = scheduler.context.state;
    // A workspace keeps each command under its own name.
    const startedBefore = [...scheduler.targetNames, spec.name ?? ""].flatMap((name) => targets.get(name) ?? []);
    const ofTheseTargets = breadthFirst(startedBefore, (id) => startedIn(records.get(id)?.steps ?? []));
    const makers = new Map<string, "started" | "replaced">();
    for (const [id, record] of records) {
      const hasRole = mayHaveRole(record, fingerprint);
      const maker = scheduler.requestOf(id) ? "started" : hasRole && ofTheseTargets.has(id) ? "replaced" : undefined;
      if (maker) for (const { location } of outputsIn(record.steps)) makers.set(location, maker);
    }
    return makers;
  }
}

/** A run that failed has no fingerprint. */
function mayHaveRole(record: TaskRecord, fingerprint: string): boolean {
  return record.fingerprint?.startsWith(roleOf(fingerprint)) ?? true;
}

function withholdForSources(run: CommandRun, paths: readonly string[]): void {
  withhold(run, `it wrote ${firstOf(paths)}, which may be a source; if it is none, name it in .gitignore`);
}
