import { mkdirSync, readlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { removeFile, removeTree, renamePath } from "../../../concurrency/portable-files.js";
import { breadthFirst } from "../../../resolver/model/graph.js";
import { digestOf } from "../digest.js";
import { outputsIn, startedIn } from "../engine/record.js";
import { textOf } from "../files/build-path.js";
import { statsOf } from "../files/roots/local-paths.js";
import { type CommandRun, firstOf, questionsIn, withhold } from "./command-run.js";
import { roleOf } from "./identity.js";
import { trackedDespiteRules } from "./inputs.js";
import { findBuildInfo, findOutputs } from "./output-search.js";
import { BUILD_INFO, ProjectFiles } from "./project-files.js";
import { inProject, Selection } from "./selection.js";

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
  readonly #setAside: string[] = [];

  constructor(private readonly run: CommandPlace) {
    const { cwd, outputs = [], persistent } = run.spec;
    this.selection = new Selection(cwd, persistent ? [] : outputs);
    this.#files = ProjectFiles.of(run.scheduler.context);
  }

  /** Whether a file that is there now would be collected. */
  isNew(path: string): boolean {
    return this.selection.has(path) && !this.#left.has(path);
  }

  /** Call `putBack` afterwards, whatever happens. */
  async clear(): Promise<void> {
    if (this.selection.including.length === 0) return;
    const { spec, node, earlier, scheduler } = this.run;
    const { state, ownership, files } = scheduler.context;
    const project = this.#files;
    const tracked = await trackedDespiteRules(project);
    const isIgnored = (path: string): boolean => project.ignored.has(path, spec.cwd) && !tracked.has(path);
    const found = findOutputs(project, spec.cwd, this.selection);
    const own = new Set(outputsIn(earlier?.steps ?? []).map(({ location }) => location));
    let others: Map<string, "started" | "replaced"> | undefined;
    state.confirmLock();

    for (const path of new Set([...found.files, ...findBuildInfo(project, spec.cwd)])) {
      const file = project.fileAt(path);
      if (!file) continue;
      const { location } = file;
      const isMade = project.isMade(location);
      const maker = isMade && !own.has(location) ? (others ??= this.#otherMakers()).get(location) : undefined;
      const isTheirs = maker === "started" || ownership.otherOwnerOf(node, location) !== undefined;
      if (isTheirs) {
        this.#left.set(path, { hash: file.hash(), sizeAndTime: file.sizeAndTime, isSource: false });
      } else if (isMade && (own.has(location) || maker === "replaced")) {
        await files.remove({ location });
      } else if (isMade || isIgnored(location) || BUILD_INFO.test(path)) {
        this.#moveAside(path);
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
      else if (isIgnored(path)) this.#moveAside(path);
      else this.#leftLinks.add(path);
    }
    for (const { base } of this.selection.including) project.disk.noteAbsentFolders(project.local(base.inner));
  }

  /** Also after a failure, so that the next run finds what this one has left, and removes it. */
  async collect(run: CommandRun): Promise<CollectedOutputs> {
    const { spec, node, context, caller, scheduler } = run;
    const { state, ownership } = scheduler.context;
    const project = this.#files;
    const found = findOutputs(project, spec.cwd, this.selection);
    const rewritten: string[] = [];
    const files = found.files.filter((path) => {
      const left = this.#left.get(path);
      // A task that is no command may have written it meanwhile.
      if (!left) return !ownership.otherOwnerOf(node, path);
      const file = project.fileAt(path);
      const hasChanged = file?.hash() !== left.hash;
      if (left.isSource && hasChanged) rewritten.push(path);
      if (!left.isSource && file?.sizeAndTime !== left.sizeAndTime) withhold(run, `another task also writes ${path}`);
      return hasChanged;
    });
    await context.files.declare({ written: files.map((path) => textOf(inProject(path))) });
    // The engine goes by whether a task has read the file, but here it is known whether it was there.
    for (const path of files) {
      const isSource = this.#left.get(path)?.isSource === true;
      const location = isSource ? project.fileAt(path)?.location : path;
      const made = location === undefined ? undefined : state.made.get(location);
      if (made && isSource !== (made.isSource === true)) {
        state.made.set(made.location, { location: made.location, path: made.path, ...(isSource && { isSource }) });
      }
    }
    if (rewritten.length > 0) {
      const advice = "if it is no source, remove it or name it in .gitignore";
      withhold(run, `it rewrote ${firstOf(rewritten)}, which no build has made; ${advice}`);
    }

    const links = found.links.filter((path) => !this.#leftLinks.has(path));
    if (links.length > 0) {
      withhold(run, `a link cannot be restored: ${firstOf(links)}`);
      caller.record({
        kind: "command",
        question: { about: "traces", paths: links, areLinks: true },
        hash: digestOf([]),
      });
    }
    return { files, links: links.map((path) => [path, readlinkSync(project.local(path))]) };
  }

  /** Returns to their places the files that were set aside, unless the run has made them anew. */
  putBack(): void {
    if (this.#setAside.length === 0) return;
    for (const path of this.#setAside.splice(0)) {
      const place = this.#files.local(path);
      if (statsOf(place)) continue;
      mkdirSync(dirname(place), { recursive: true });
      renamePath(this.#asideOf(path), place);
    }
    removeTree(this.#asideOf(""));
  }

  #moveAside(path: string): void {
    mkdirSync(dirname(this.#asideOf(path)), { recursive: true });
    renamePath(this.#files.local(path), this.#asideOf(path));
    this.#setAside.push(path);
  }

  #asideOf(path: string): string {
    return join(this.#files.disk.state, "build", "aside", this.run.node.id, path);
  }

  /** By location: the outputs of the tasks that have been started, and of the earlier forms of this command. */
  #otherMakers(): Map<string, "started" | "replaced"> {
    const { scheduler, fingerprint } = this.run;
    const { records, targets } = scheduler.context.state;
    const startedBefore = scheduler.targetNames.flatMap((name) => targets.get(name) ?? []);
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
