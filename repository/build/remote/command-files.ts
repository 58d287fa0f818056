// Chooses the files that go to a worker with a command.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join, posix, resolve, sep } from "node:path";
import { stripVTControlCharacters } from "node:util";
import { isJsonObject } from "../../../bundle/json.js";
import { MiB } from "../../../bundle/whole-file.js";
import { isWorkingFile } from "../../../bundle/working-files.js";
import { pathFrom } from "../../../configuration/workspace-root.js";
import { breadthFirst } from "../../../resolver/model/graph.js";
import { nearestProject } from "../../project/scripts/named-script.js";
import { membersNeededBy } from "../../project/workspace/member-order.js";
import type { Workspace } from "../../project/workspace/workspace.js";
import type { CommandRun } from "../command/command-run.js";
import { BUILD_INFO, NEVER_INPUTS, ProjectFiles } from "../command/project-files.js";
import { innerOf, isWithin, Selection } from "../command/selection.js";
import { decode } from "../engine/plain-data.js";
import type { TaskStep } from "../engine/record.js";
import { pathOf, PROJECT, textOf } from "../files/build-path.js";
import { pathBelow, statsOf } from "../files/roots/local-paths.js";
import { CannotMoveError } from "../queue/transport.js";
import { addStandIns, isSecret } from "./installation.js";
import { leavesRoot, TreeReader } from "./tree.js";

/** Bounds on what goes along without being declared. Of a larger folder, only what looks like settings does. */
const MAX_SHARED_BYTES = MiB;
const MAX_SHARED_FILES = 100;
const SETTINGS = /^\.|config|\.(?:jsonc?|ya?ml|toml)$/;
const ENDINGS = ["", ".js", ".ts", ".tsx", ".json"];

/** Paths start at the build's folder, as the engine's do. Those in `tree` start at the root of the workspace. */
export class CommandFiles {
  readonly tree: TreeReader;
  readonly base: string;
  readonly #files: ProjectFiles;
  readonly #outputs: Selection;

  constructor(
    private readonly run: CommandRun,
    private readonly root: string,
    workspace: Workspace | undefined,
    inputs: readonly string[],
  ) {
    this.#files = ProjectFiles.of(run.scheduler.context);
    this.#outputs = new Selection(run.spec.cwd, run.spec.outputs ?? []);
    this.tree = new TreeReader(root);
    this.base = pathFrom(root, this.#files.disk.project);
    for (const path of inputs) this.#add(path);
    for (const steps of this.#stepsOfDependencies()) this.#addFilesOf(steps);
    if (workspace) this.#addMembers(workspace);
    for (const folder of this.#sharedFolders()) this.#addShared(folder);
  }

  /** The first file that the text names, which is here and has not gone along. */
  missedIn(text: string): string | undefined {
    const sent = this.tree.entries.map(({ path }) => path);
    let folders = [this.run.spec.cwd];
    for (const word of wordsOf(text)) {
      for (const path of folders.flatMap((folder) => this.#meantBy(word, folder))) {
        const inRoot = posix.join(this.base, path);
        if (this.tree.has(inRoot)) folders = [this.run.spec.cwd, posix.dirname(path)];
        else if (!this.#outputs.has(path) && !sent.some((each) => isWithin(innerOf(inRoot), each))) return path;
      }
    }
    return undefined;
  }

  #add(path: string): void {
    const file = leavesRoot(path) ? undefined : this.#files.fileAt(path);
    this.tree.addFile(posix.join(this.base, path), file?.hash());
  }

  /** Of the tasks in its parameters, and of all that those have waited for. */
  #stepsOfDependencies(): (readonly TaskStep[])[] {
    const { node, scheduler } = this.run;
    const given: string[] = [];
    decode(node.parameters, ({ id }) => given.push(id));
    const stepsOf = (id: string): readonly TaskStep[] => scheduler.requestOf(id)?.node?.steps ?? [];
    const usedBy = (id: string): string[] => stepsOf(id).flatMap((step) => (step.kind === "use" ? step.id : []));
    return Array.from(breadthFirst(given, usedBy), stepsOf);
  }

  /** Its inputs too, since a member's outputs seldom are all that others take from it. */
  #addFilesOf(steps: readonly TaskStep[]): void {
    const hasOutputs = steps.some(({ kind }) => kind === "output");
    for (const step of steps) {
      if (step.kind === "output" || step.kind === "content") {
        const path = pathOf(step.path);
        if (path.root !== PROJECT) {
          if (step.kind === "output") throw new CannotMoveError(`${textOf(path)} is outside the project`);
        } else if (step.kind === "output" || !(hasOutputs && isSecret(path.inner)))
          this.#addUnlessInstalled(path.inner);
      } else if (step.kind === "command" && step.question.about === "traces") {
        for (const path of step.question.paths) {
          const isLink = statsOf(this.#files.local(path))?.isSymbolicLink();
          if (isLink) this.tree.addLink(posix.join(this.base, path));
          else this.#addUnlessInstalled(path);
        }
      }
    }
  }

  /** The installed packages are the worker's own, and what a build has put among them is not. */
  #addUnlessInstalled(path: string): void {
    if (!path.split("/").includes("node_modules") || this.#files.isMade(path)) this.#add(path);
  }

  /** Every manifest, and the sources of each member that it needs and that no task has stood for. */
  #addMembers(workspace: Workspace): void {
    const sent = this.tree.entries.map(({ path }) => path).filter((path) => posix.basename(path) !== "package.json");
    const cwd = posix.join(this.base, this.run.spec.cwd);
    const holders = workspace.members.filter(({ path }) => isWithin(innerOf(path), cwd));
    for (const member of breadthFirst(holders, (each) => membersNeededBy(each, workspace))) {
      const folder = posix.relative(`/${this.base}`, `/${member.path}`);
      if (holders.includes(member) || leavesRoot(folder) || sent.some((path) => isWithin(member.path, path))) continue;
      const { paths } = this.#files.inputsOf({
        about: "inputs",
        cwd: folder,
        hasSourcesInOutputs: false,
        byProducts: [],
      });
      for (const path of paths) if (!isSecret(path)) this.#add(path);
    }
    for (const { folder } of workspace.members)
      this.#add(pathFrom(this.#files.disk.project, join(folder, "package.json")));
    addStandIns(this.tree, workspace);
  }

  /** Where tools look for their settings, and the folders of the programs that the command names. */
  #sharedFolders(): Set<string> {
    const { run, cwd, script } = this.run.spec;
    const folders = new Set<string>();
    for (let folder = cwd; !leavesRoot(posix.join(this.base, folder)); folder = posix.join(folder, "..")) {
      folders.add(folder);
    }
    const scripts = script && nearestProject(this.#files.local(cwd))?.json.scripts;
    const lines = [run, isJsonObject(scripts) ? Object.values(scripts).map(String) : []].flat();
    for (const path of wordsOf(lines.join(" ")).flatMap((word) => this.#meantBy(word, cwd))) {
      if (statsOf(this.#files.local(path))?.isFile()) folders.add(posix.dirname(path));
    }
    return folders;
  }

  /** They are read at once: nothing says that they stay as they are, and a log of this build may be among them. */
  #addShared(folder: string): void {
    const files = this.#files;
    const names = readdirSync(files.local(folder), { withFileTypes: true })
      .filter((entry) => !entry.isDirectory())
      .map(({ name }) => name);
    for (const name of names.length > MAX_SHARED_FILES ? names.filter((each) => SETTINGS.test(each)) : names) {
      const path = posix.join(folder, name);
      const inRoot = posix.join(this.base, path);
      if (this.tree.has(inRoot) || !this.#isShared(path)) continue;
      const stats = statsOf(files.local(path));
      if (stats?.isSymbolicLink()) this.tree.addFile(inRoot);
      else if (stats?.isFile() && stats.size <= MAX_SHARED_BYTES) {
        this.tree.addContent(inRoot, readFileSync(files.local(path)), stats.mode);
      }
    }
  }

  #isShared(path: string): boolean {
    const files = this.#files;
    if (NEVER_INPUTS.has(posix.basename(path)) || isSecret(path) || isWorkingFile(path)) return false;
    if (leavesRoot(path)) return SETTINGS.test(posix.basename(path));
    const isWritten = files.isMade(path) || [...files.writers].some((writer) => writer.isWriting(path));
    return !isWritten && !BUILD_INFO.test(path) && !files.ignored.has(path, this.run.spec.cwd);
  }

  /** What a word stands for in the workspace, if it is a path from `folder`. An import may leave out the extension. */
  #meantBy(word: string, folder: string): string[] {
    const { project } = this.#files.disk;
    const local = resolve(project, folder, word);
    if (
      pathBelow(this.root, local)
        ?.split(sep)
        .some((name) => NEVER_INPUTS.has(name)) !== false
    )
      return [];
    const found = ENDINGS.map((ending) => local + ending).find((path) => existsSync(path));
    return found === undefined ? [] : [pathFrom(project, found)];
  }
}

/** Those that look like paths: what is in quotes, and what has a dot or a slash. */
function wordsOf(text: string): string[] {
  const words = stripVTControlCharacters(text).matchAll(/["'`]([^"'`\n]+)(?=["'`])|[^\s"'`()[\]{}<>,;:=|&*]+/g);
  return Array.from(words).flatMap(([word, quoted]) =>
    quoted === undefined ? (/[./]/.test(word) ? word : []) : [quoted, ...wordsOf(quoted)],
  );
}
