// Chooses the files that go to a worker with a command.
import { readdirSync, readFileSync } from "node:fs";
import { join, posix } from "node:path";
import { isJsonObject } from "../../../bundle/json.js";
import { MiB } from "../../../bundle/whole-file.js";
import { isWorkingFile } from "../../../bundle/working-files.js";
import { pathFrom } from "../../../configuration/workspace-root.js";
import { breadthFirst } from "../../../resolver/model/graph.js";
import { statsOf } from "../../local-paths.js";
import { nearestProject } from "../../project/scripts/named-script.js";
import { membersNeededBy } from "../../project/workspace/member-order.js";
import type { Workspace } from "../../project/workspace/workspace.js";
import type { CommandRun } from "../command/command-run.js";
import { BUILD_INFO, NEVER_INPUTS, ProjectFiles } from "../command/project-files.js";
import { innerOf, inProject, isWithin, Selection } from "../command/selection.js";
import { decode } from "../engine/plain-data.js";
import type { TaskStep } from "../engine/record.js";
import { pathOf, PROJECT, textOf } from "../files/build-path.js";
import { CannotMoveError } from "../queue/transport.js";
import { addStandIns, type DescribedInstallation } from "./installation.js";
import { namedBy, pathWordsIn } from "./path-words.js";
import { holdsRegistryToken, mayBeSecret } from "./secret-files.js";
import { leavesRoot, TreeReader } from "./tree.js";

/** Bounds on what goes along without being declared. Of a larger folder, only what looks like settings does. */
const MAX_SHARED_BYTES = MiB;
const MAX_SHARED_FILES = 100;
const SETTINGS = /^\.|config|\.(?:jsonc?|ya?ml|toml)$/;

/** Paths start at the build's folder, as the engine's do. Those in `tree` start at the root of the workspace. */
export class CommandFiles {
  readonly tree: TreeReader;
  readonly base: string;
  readonly #files: ProjectFiles;
  readonly #outputs: Selection;

  constructor(
    private readonly run: CommandRun,
    private readonly root: string,
    { workspace, linked = [] }: Partial<DescribedInstallation>,
    inputs: readonly string[],
  ) {
    this.#files = ProjectFiles.of(run.scheduler.context);
    this.#outputs = new Selection(run.spec.cwd, run.spec.outputs ?? []);
    this.tree = new TreeReader(root);
    this.base = pathFrom(root, this.#files.disk.project);
    const secret = inputs.find((path) => this.#holdsToken(path));
    if (secret !== undefined)
      throw new CannotMoveError(`its input ${secret} holds credentials; exclude it from its inputs`);
    for (const path of inputs) this.#add(path);
    for (const steps of this.#stepsOfDependencies()) this.#addFilesOf(steps);
    if (workspace) this.#addMembers(workspace, linked);
    for (const folder of this.#sharedFolders()) this.#addShared(folder);
  }

  /** The first file that the text names, which is here and has not gone along. */
  missedIn(text: string): string | undefined {
    const sent = this.tree.entries.map(({ path }) => path);
    let folders = [this.run.spec.cwd];
    for (const word of pathWordsIn(text)) {
      for (const path of folders.flatMap((folder) => this.#meantBy(word, folder))) {
        const inRoot = posix.join(this.base, path);
        const isOwn = this.#outputs.including.some((wildcard) => wildcard.covers(inProject(path)));
        if (this.tree.has(inRoot)) folders = [this.run.spec.cwd, posix.dirname(path)];
        else if (!isOwn && !sent.some((each) => isWithin(innerOf(inRoot), each))) return path;
      }
    }
    return undefined;
  }

  #holdsToken(path: string): boolean {
    return holdsRegistryToken(path, () => this.#files.textAt(path));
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
        const isOutput = step.kind === "output";
        if (path.root !== PROJECT && isOutput) throw new CannotMoveError(`${textOf(path)} is outside the project`);
        if (path.root !== PROJECT || this.#holdsToken(path.inner)) continue;
        if (isOutput || !hasOutputs || !mayBeSecret(path.inner)) this.#addUnlessInstalled(path.inner);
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

  /** Every manifest, and the sources of each linked folder that it needs and that no task has stood for. */
  #addMembers(workspace: Workspace, linked: readonly string[]): void {
    const sent = this.tree.entries.map(({ path }) => path).filter((path) => posix.basename(path) !== "package.json");
    const here = posix.join(this.base, this.run.spec.cwd);
    const holders = workspace.members.filter(({ path }) => isWithin(innerOf(path), here));
    const needed = [...breadthFirst(holders, (each) => membersNeededBy(each, workspace))].slice(holders.length);
    for (const folder of [...needed.map(({ path }) => path), ...linked]) {
      const cwd = this.#fromBase(folder);
      if (leavesRoot(cwd) || sent.some((path) => isWithin(folder, path))) continue;
      const { paths } = this.#files.inputsOf({ about: "inputs", cwd, hasSourcesInOutputs: false, byProducts: [] });
      for (const path of paths) if (!mayBeSecret(path)) this.#add(path);
    }
    for (const { path } of workspace.members) this.#add(this.#fromBase(`${path}/package.json`));
    addStandIns(this.tree, workspace);
  }

  #fromBase(inRoot: string): string {
    return pathFrom(this.#files.disk.project, join(this.root, inRoot));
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
    for (const path of pathWordsIn(lines.join(" ")).flatMap((word) => this.#meantBy(word, cwd))) {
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
    if (NEVER_INPUTS.has(posix.basename(path)) || mayBeSecret(path) || isWorkingFile(path)) return false;
    if (leavesRoot(path)) return SETTINGS.test(posix.basename(path));
    const isWritten = files.isMade(path) || [...files.writers].some((writer) => writer.isWriting(path));
    return !isWritten && !BUILD_INFO.test(path) && !files.ignored.has(path, this.run.spec.cwd);
  }

  #meantBy(word: string, folder: string): string[] {
    const named = namedBy(word, this.#files.local(folder), this.root);
    return named === undefined ? [] : [pathFrom(this.#files.disk.project, named)];
  }
}
