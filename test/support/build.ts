import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Writable } from "node:stream";
import type { BuildOptions, BuildReport, Repository, RepositoryOptions, TargetNames } from "../../repository/index.js";
import { bundleTarball, type Files, filesBelow, temporaryFolder, writeFiles } from "./bundles.js";
import { openIn } from "./repository.js";

export interface Built extends BuildReport {
  /** The labels of the tasks that ran, sorted. */
  readonly ran: string[];
  /** Why they ran, in that order. */
  readonly reasons: string[];
  /** The labels of the tasks that were restored from a cache, sorted. */
  readonly restored: string[];
  readonly output: string;
  readonly warnings: string[];
}

export interface BuildProject {
  readonly folder: string;
  readonly repository: Repository;
  build(target?: TargetNames, options?: BuildOptions): Promise<Built>;
  /** Another repository on the same home, in a folder of the project. */
  openAt(path: string): Promise<Repository>;
  write(files: Files): void;
  read(path: string): string;
  /** The files below a folder of the project, without the build's state. */
  list(folder?: string): string[];
}

/** A temporary project with this `rookery.build.mjs`, which is built in this process. */
export async function buildProject(
  script: string,
  files: Files = {},
  storages: RepositoryOptions["storages"] = [{ type: "local" }],
): Promise<BuildProject> {
  const manifest = { name: "project", version: "1.0.0", type: "module" };
  const folder = temporaryFolder({ "package.json": manifest, "rookery.build.mjs": script, ...files });
  const home = temporaryFolder();
  const repository = await openIn(folder, storages, home);
  return {
    folder,
    repository,
    build: (target, options) => buildIn(repository, target, options),
    openAt: (path) => openIn(join(folder, path), storages, home),
    write: (changed) => writeFiles(folder, changed),
    read: (path) => readFileSync(join(folder, path), "utf8"),
    list: (below = ".") => filesBelow(join(folder, below)).filter((path) => !path.startsWith(".rookery")),
  };
}

/** A project with this manifest, and these bundles in its local storage. */
export async function projectWith(manifest: object, script: string, bundles: Buffer[], files: Files = {}) {
  const project = await buildProject(script, { "package.json": manifest, ...files });
  const publish = async (tarball: Buffer) => {
    await project.repository.publish(join(temporaryFolder({ "b.tgz": tarball }), "b.tgz"), { local: true });
  };
  for (const tarball of bundles) await publish(tarball);
  return { ...project, publish };
}

/** `acme.lint`, whose task `check` returns its version. */
export function taskBundle(version: string, manifest: object = {}, body = `return "${version}";`): Buffer {
  return bundleTarball(
    { name: "acme.lint", version, type: "module", rookery: { tasks: { check: "./tasks.js#check" } }, ...manifest },
    { "tasks.js": `export const check = { async run(_, context) { ${body} } }; export const five = 5;` },
  );
}

/** A script that runs these tasks. */
export function running(...names: string[]): string {
  return `export default (build) => Promise.all(${JSON.stringify(names)}.map((name) => build.run(name)));`;
}

export async function buildIn(
  repository: Repository,
  target?: TargetNames,
  options: BuildOptions = {},
): Promise<Built> {
  const warnings: string[] = [];
  let text = "";
  const output = new Writable({
    write(chunk, _encoding, done) {
      text += String(chunk);
      done();
    },
  });
  const report = await repository.build(target, { output, onWarning: (line) => warnings.push(line), ...options });
  const ran = report.tasks.filter(({ outcome }) => outcome === "ran").sort((a, b) => a.label.localeCompare(b.label));
  const [labels, reasons] = [ran.map(({ label }) => label), ran.map(({ reason }) => reason)];
  const restored = report.tasks.flatMap((task) => (task.restored ? task.label : [])).sort();
  return { ...report, ran: labels, reasons, restored, output: text, warnings };
}
