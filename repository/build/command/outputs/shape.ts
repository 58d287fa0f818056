// The links and empty folders among a command's outputs. The engine knows only files, so a step of their own holds them.
import { mkdirSync, readdirSync, readlinkSync, rmdirSync, symlinkSync } from "node:fs";
import { dirname, join, posix } from "node:path";
import { removeFile } from "../../../../concurrency/portable-files.js";
import { digestOf } from "../../../../storage/build-cache/digest.js";
import { realPathOf, statsOf } from "../../../local-paths.js";
import type { TaskStep } from "../../engine/record.js";
import type { ProjectFiles } from "../project-files.js";
import { folderOf, inProject } from "../selection.js";
import type { CommandStep, OutputShape } from "../steps.js";

export function stepOfShape({ links, folders }: OutputShape): CommandStep {
  return { kind: "command", question: { about: "shape", links, folders }, hash: digestOf([]) };
}

export function shapeOfStep(step: TaskStep): OutputShape | undefined {
  return step.kind === "command" && step.question.about === "shape" ? step.question : undefined;
}

export function shapeIn(steps: readonly TaskStep[] = []): OutputShape | undefined {
  return steps.map(shapeOfStep).find(Boolean);
}

export function targetOf(path: string, files: ProjectFiles): string | undefined {
  return statsOf(files.local(path))?.isSymbolicLink() ? readlinkSync(files.local(path)) : undefined;
}

/** The paths that are not as the shape has them. */
export function lackingOf({ links, folders }: OutputShape, files: ProjectFiles): string[] {
  return [
    ...links.flatMap(([path, target]) => (targetOf(path, files) === target ? [] : path)),
    ...folders.filter((path) => !statsOf(files.local(path))?.isDirectory()),
  ];
}

/** Whether it leads to the same place in every checkout. A `..` after a name might climb out of another link. */
export function staysInProject([path, target]: OutputShape["links"][number]): boolean {
  const isPlain = !/^\/|^[^/]*:|[\\\0]|(?:^|\/)\.\.(?:\/|$)/.test(target.replace(/^(?:\.\.?(?:\/|$))+/, ""));
  return isPlain && posix.join(folderOf(path), target).split("/")[0] !== "..";
}

/** Writes through no link, and replaces nothing but a link. */
export function makeShape({ links, folders }: OutputShape, files: ProjectFiles): void {
  const placeOf = (path: string): string => {
    const beside = posix.join(folderOf(path), ".new");
    if (files.root.destination(inProject(beside)) !== beside) throw new Error(`${path} is behind a link`);
    return files.local(path);
  };
  for (const path of folders) mkdirSync(placeOf(path), { recursive: true });
  for (const [path, target] of links) {
    const place = placeOf(path);
    mkdirSync(dirname(place), { recursive: true });
    if (targetOf(path, files) !== undefined) removeFile(place);
    symlinkSync(target, place);
    files.disk.forgetLinks();
  }
  files.disk.folders.forgetWritten();
}

/** Removes what is still as the command left it, and not behind a link. Returns the paths of the links. */
export function removeShape({ links, folders }: OutputShape, project: string): string[] {
  const real = realPathOf(project);
  const statsAt = (path: string): ReturnType<typeof statsOf> => {
    const stats = statsOf(join(real, path));
    const parent = dirname(join(real, path));
    return stats && realPathOf(parent) === parent ? stats : undefined;
  };
  for (const path of folders) {
    if (statsAt(path)?.isDirectory() && readdirSync(join(real, path)).length === 0) rmdirSync(join(real, path));
  }
  const own = links.filter(
    ([path, target]) => statsAt(path)?.isSymbolicLink() && readlinkSync(join(real, path)) === target,
  );
  for (const [path] of own) removeFile(join(real, path));
  return own.map(([path]) => path);
}
