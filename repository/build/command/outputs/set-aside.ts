import { mkdirSync, readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { removeTree, renamePath } from "../../../../concurrency/portable-files.js";
import { statsOf } from "../../../local-paths.js";
import type { ProjectFiles } from "../project-files.js";
import { folderOf } from "../selection.js";

/** Files that are out of a command's sight while it runs, and that are not its to remove. */
export class SetAside {
  readonly #folder: string;

  constructor(
    private readonly project: ProjectFiles,
    taskId: string,
  ) {
    this.#folder = join(project.disk.state, "build", "aside", taskId);
  }

  add(path: string): void {
    const aside = join(this.#folder, path);
    mkdirSync(dirname(aside), { recursive: true });
    renamePath(this.project.local(path), aside);
  }

  /** Returns those whose place was still free. It also finds what a build that was killed has left. */
  putBack(): string[] {
    if (!statsOf(this.#folder)) return [];
    const all = this.#filesIn("");
    const paths = all.filter((path) => this.#isFree(path));
    for (const path of paths) {
      mkdirSync(dirname(this.project.local(path)), { recursive: true });
      renamePath(join(this.#folder, path), this.project.local(path));
    }
    for (const path of all) this.project.disk.observer?.changed(this.project.local(path));
    removeTree(this.#folder);
    return paths;
  }

  #filesIn(folder: string): string[] {
    return readdirSync(join(this.#folder, folder), { withFileTypes: true }).flatMap((entry) =>
      entry.isDirectory() ? this.#filesIn(`${folder}${entry.name}/`) : folder + entry.name,
    );
  }

  #isFree(path: string): boolean {
    let nearest = path;
    while (!statsOf(this.project.local(nearest))) nearest = folderOf(nearest);
    return nearest !== path && !statsOf(this.project.local(nearest))?.isFile();
  }
}
