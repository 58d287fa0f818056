import { existsSync } from "node:fs";
import { join, posix } from "node:path";
import { foldersUpFrom } from "../../../configuration/file.js";
import { digestOf } from "../../../storage/build-cache/digest.js";
import { askGit } from "../../project/workspace/user-git.js";
import { textOf } from "../files/build-path.js";
import { type CommandRun, firstOf, questionsIn, warn } from "./command-run.js";
import { namedInputs, OUTPUT_FOLDERS, ProjectFiles, takesDefaults } from "./project-files.js";
import { folderOf, innerOf, inProject, isWithin, kindOf, Selection } from "./selection.js";
import type { InputsQuestion } from "./steps.js";

const trackedOfRound = new WeakMap<ProjectFiles, Promise<ReadonlySet<string>>>();

/** The files that git tracks though they look generated. Only git knows, and without it there are none. */
export function trackedDespiteRules(files: ProjectFiles): Promise<ReadonlySet<string>> {
  const ask = async (): Promise<ReadonlySet<string>> => {
    const { project } = files.disk;
    if (!foldersUpFrom(project).some((folder) => existsSync(join(folder, ".git")))) return new Set();
    const words = ["ls-files", "-z", "--cached", "--ignored", "--exclude-per-directory=.gitignore"];
    words.push(...OUTPUT_FOLDERS.map((name) => `--exclude=${name}/`));
    const listed = await askGit(project, words, "Cannot list files").catch(() => "");
    return new Set(listed.toString().split("\0").filter(Boolean));
  };
  const tracked = trackedOfRound.get(files) ?? ask();
  trackedOfRound.set(files, tracked);
  return tracked;
}

/** The input files of one run of a command. */
export class CommandInputs {
  /** By path, as they were before the launch. */
  readonly hashes = new Map<string, string>();
  /** The path of the nearest `package.json`. */
  manifest: string | undefined;
  readonly #files: ProjectFiles;
  readonly #named: Selection;
  #question: InputsQuestion;
  /** Recorded before the files that it leads to, and completed by `finish`. */
  readonly #step: { kind: "command"; question: InputsQuestion; hash: string };
  #listed: readonly string[] = [];
  /** The `sizeAndTime` of each by-product of the last run that nobody has changed since. */
  readonly #earlier = new Map<string, string>();

  constructor(private readonly run: CommandRun) {
    const { cwd, inputs, outputs } = run.spec;
    this.#files = ProjectFiles.of(run.scheduler.context);
    this.#named = namedInputs(run.spec);
    const byProducts = questionsIn(run.earlier).flatMap((each) => (each.about === "inputs" ? each.byProducts : []));
    this.#question = { about: "inputs", cwd, inputs, outputs, hasSourcesInOutputs: false, byProducts };
    this.#step = { kind: "command", question: this.#question, hash: "" };
  }

  /** `sources` are the files that match its outputs, and that no task has made. */
  async gather(sources: readonly string[]): Promise<void> {
    const files = this.#files;
    this.#question = { ...this.#question, hasSourcesInOutputs: sources.length > 0 };
    const { paths, leavingLinks } = files.inputsOf(this.#question);
    this.#listed = paths;
    this.run.caller.record(this.#step);
    this.manifest = this.#findManifest();
    const inside = paths.filter((path) => !leavingLinks.has(path));
    await this.add([...inside, ...sources, ...(await this.#unlisted()), ...(this.manifest ? [this.manifest] : [])]);
    await this.#addBehindSideDoors();
    for (const [path] of this.#question.byProducts) {
      const stamp = this.hashes.has(path) ? undefined : files.fileAt(path)?.sizeAndTime;
      if (stamp !== undefined) this.#earlier.set(path, stamp);
    }
    if (leavingLinks.size === 0) return;
    const reason = `the link ${firstOf([...leavingLinks])} leaves the project`;
    this.run.caller.retry ??= reason;
    warn(this.run, `${reason}, so it runs in every build; exclude it from the inputs`);
  }

  async add(paths: Iterable<string>): Promise<void> {
    const { caller, scheduler } = this.run;
    const { files, ownership } = scheduler.context;
    for (const path of paths) {
      const file = this.hashes.has(path) ? undefined : this.#files.fileAt(path);
      if (!file) continue;
      const input = await files.unrecorded.descriptors.inputFor(inProject(path), file);
      this.hashes.set(path, input.hash ?? file.hash());
      ownership.noteRead(input.path);
      caller.record(input);
    }
  }

  async #addBehindSideDoors(): Promise<void> {
    const { scheduler, caller, spec } = this.run;
    const found = scheduler.context.sideDoors?.fromInputs(spec.name ?? "", [...this.hashes.keys()]);
    for (const cwd of found?.folders ?? []) {
      const question = { about: "inputs", cwd, hasSourcesInOutputs: false, byProducts: [] } as const;
      const { paths, leavingLinks } = this.#files.inputsOf(question);
      caller.record({ kind: "command", question, hash: digestOf(paths) });
      await this.add(paths.filter((path) => !leavingLinks.has(path)));
    }
    await this.add(found?.files ?? []);
  }

  /** Whether the file is taken for one that this run writes, though it is not declared. */
  isByProduct(path: string): boolean {
    return this.#earlier.has(path);
  }

  /** The inputs that are no longer as they were before the launch. */
  changed(): string[] {
    return [...this.hashes].flatMap(([path, hash]) => (this.#files.fileAt(path)?.hash() === hash ? [] : path));
  }

  /**
   * Records which files are inputs, and returns those that came during the run and may be sources. Any other that came
   * is taken for the tool's, or the next build would run it again. But where somebody else has been at work, or had
   * all the time for it, any may be a source.
   */
  async finish(isDisturbed: boolean): Promise<string[]> {
    const files = this.#files;
    const listed = new Set(this.#listed);
    const kinds = new Set(this.#listed.map(kindOf));
    const cwd = innerOf(this.run.spec.cwd);
    const mayBeSource = (path: string): boolean =>
      isDisturbed ||
      this.#named.has(path) ||
      (folderOf(path) !== cwd && kinds.has(kindOf(path)) && !this.#earlier.has(path));
    const came = files.inputsOf(this.#question).paths.filter((path) => !listed.has(path));
    const fresh = came.filter((path) => !mayBeSource(path));
    const rewritten = [...this.#earlier].flatMap(([path, was]) =>
      files.fileAt(path)?.sizeAndTime === was ? [] : path,
    );

    // What came during an earlier run was a source after all, if the tool now writes nothing beside it.
    const written = new Set([...fresh, ...rewritten].map(folderOf));
    const sources = [...this.#earlier.keys()].filter((path) => !written.has(folderOf(path)));
    for (const path of sources) {
      files.forgetByProduct(path);
      this.#earlier.delete(path);
    }
    await this.add(sources);

    const byProducts = [...new Set([...fresh, ...this.#earlier.keys()])].sort().flatMap((path) => {
      const hash = files.isMade(path) ? undefined : files.fileAt(path)?.hash();
      return hash === undefined ? [] : [[path, hash] as const];
    });
    files.noteByProducts(byProducts);
    for (const [path, hash] of byProducts) files.disk.noteChange(path, hash);
    const unheardOf = fresh.filter((path) => !this.#earlier.has(path));
    const doubtful = this.#judge(unheardOf, kinds);
    this.#step.question = { ...this.#question, byProducts };
    this.#step.hash = digestOf([...listed, ...sources].sort());
    return [...came.filter(mayBeSource), ...doubtful];
  }

  /**
   * The user may have added a file that is taken for the tool's. Returns those in a folder of sources, where only
   * another run can tell. Tools often write beside `package.json`, so there the doubt only keeps the result uncached.
   */
  #judge(unheardOf: readonly string[], kindsOfInputs: ReadonlySet<string>): string[] {
    if (unheardOf.length === 0) return [];
    const cwd = innerOf(this.run.spec.cwd);
    const topOf = (path: string): string | undefined => /^[^/]+(?=\/)/.exec(path.slice(cwd ? cwd.length + 1 : 0))?.[0];
    const sourceFolders = new Set(this.#listed.flatMap((path) => (isWithin(cwd, path) && topOf(path)) || []));
    const doubtful = unheardOf.filter((path) => sourceFolders.has(topOf(path) ?? ""));
    if (doubtful.length > 0) return doubtful;
    const alike = unheardOf.filter((path) => kindsOfInputs.has(kindOf(path)));
    if (alike.length > 0) this.run.caller.isWithheld = true;
    const named = this.run.spec.outputs ? unheardOf : alike;
    const advice = "if so, name it in .gitignore or outputs, and if not, build with --force";
    if (named.length > 0) warn(this.run, `${firstOf(named)} came while it ran, and is taken for its own; ${advice}`);
    return [];
  }

  /** It is always an input, as it holds the scripts and tells Node how to read the files. */
  #findManifest(): string | undefined {
    for (let folder = innerOf(this.run.spec.cwd); ; folder = folderOf(folder)) {
      const path = posix.join(folder, "package.json");
      if (this.#files.fileAt(path)) return path;
      this.run.caller.record({ kind: "absence", path: textOf(inProject(path)) });
      if (folder === "") return undefined;
    }
  }

  /** The default inputs that no listing finds: tracked ones, and the outputs of tasks that had ended at its start. */
  async #unlisted(): Promise<string[]> {
    const { spec, node, scheduler } = this.run;
    if (!takesDefaults(spec.inputs)) return [];
    const files = this.#files;
    const own = new Selection(spec.cwd, spec.outputs ?? []);
    const tracked = [...(await trackedDespiteRules(files))].filter(
      (path) => isWithin(innerOf(spec.cwd), path) && !files.isMade(path),
    );
    const awaited = files
      .madeBelow(spec.cwd)
      .filter((path) => scheduler.context.ownership.otherOwnerOf(node, path)?.hadEndedBefore(node));
    return [...tracked, ...awaited].filter((path) => !this.#named.excludes(path) && !own.has(path));
  }
}
