import { readlinkSync } from "node:fs";
import { removeFile } from "../../../concurrency/portable-files.js";
import { breadthFirst } from "../../../resolver/model/graph.js";
import { digestOf } from "../../../storage/build-cache/digest.js";
import { outputsIn, startedIn } from "../engine/record.js";
import { removeFiles } from "../engine/sweep.js";
import { textOf } from "../files/build-path.js";
import { type CommandRun, firstOf, questionsIn, warn, withhold } from "./command-run.js";
import { roleOf } from "./identity.js";
import { trackedDespiteRules } from "./inputs.js";
import { findBuildInfo, findOutputs } from "./output-search.js";
import { BUILD_INFO, ProjectFiles } from "./project-files.js";
import { inProject, kindOf, Selection } from "./selection.js";
import { SetAside } from "./set-aside.js";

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
  /** Each with its target. */
  readonly links: readonly (readonly [string, string])[];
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
  readonly #leftLinks = new Set<string>();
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

  /** Call `putBack` afterwards, whatever happens. */
  async clear(): Promise<void> {
    if (!this.run.spec.outputs) await this.#dropFormerOutputs();
    if (this.selection.including.length === 0) return;
    const { spec, node, earlier, scheduler } = this.run;
    const { state, ownership, files } = scheduler.context;
    const project = this.#files;
    const tracked = await trackedDespiteRules(project);
    const isIgnored = (path: string): boolean => project.ignored.has(path, spec.cwd) && !tracked.has(path);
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
      } else if (isMade || isIgnored(location) || BUILD_INFO.test(path)) {
        this.#aside.add(path);
      } else {
        this.sources.push(path);
        this.#left.set(path, { hash: file.hash(), sizeAndTime: file.sizeAndTime, isSource: true });
      }
    }

    const ownLinks = new Set(
      questionsIn(earlier).flatMap((each) => (each.about === "traces" && each.areLinks ? each.paths : [])),
    );
    for (const path of found.links) {
      if (ownLinks.has(path)) removeFile(project.local(path));
      else if (isIgnored(path)) this.#aside.add(path);
      else this.#leftLinks.add(path);
    }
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
    return {
      files,
      links: this.#recordLinks(
        run,
        found.links.filter((path) => !this.#leftLinks.has(path)),
      ),
    };
  }

  putBack(): void {
    if (this.selection.including.length === 0) return;
    for (const path of this.#theirBuildInfo) removeFile(this.#files.local(path));
    const strays = this.#aside.putBack().filter((path) => !this.#files.isMade(path) && !BUILD_INFO.test(path));
    if (strays.length > 0)
      warn(this.run, `${firstOf(strays)} is among its outputs, but no build has made it, so it stays`);
  }

  /** Once a command no longer declares its outputs, the sweep would take what it writes for stale. */
  async #dropFormerOutputs(): Promise<void> {
    const { spec, earlier, scheduler } = this.run;
    const { state, files } = scheduler.context;
    const made = earlier || spec.isSourcesOnly ? [] : this.#files.madeBelow(spec.cwd);
    const makers = made.length > 0 ? this.#otherMakers() : undefined;
    const former = made.flatMap((path) => (makers?.get(path) === "replaced" && state.made.get(path)) || []);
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
    if (sources.size === 0) return;
    withhold(run, `it wrote ${firstOf([...sources])}, which may be a source; if it is none, name it in .gitignore`);
  }

  #recordLinks(run: CommandRun, paths: readonly string[]): CollectedOutputs["links"] {
    if (paths.length === 0) return [];
    withhold(run, `a link cannot be restored: ${firstOf(paths)}`);
    run.caller.record({
      kind: "command",
      question: { about: "traces", paths, areLinks: true },
      hash: digestOf([]),
    });
    return paths.map((path) => [path, readlinkSync(this.#files.local(path))]);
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
      // A run that failed has no fingerprint.
      const hasRole = record.fingerprint?.startsWith(roleOf(fingerprint)) ?? true;
      const maker = scheduler.requestOf(id) ? "started" : hasRole && ofTheseTargets.has(id) ? "replaced" : undefined;
      if (maker) for (const { location } of outputsIn(record.steps)) makers.set(location, maker);
    }
    return makers;
  }
}
