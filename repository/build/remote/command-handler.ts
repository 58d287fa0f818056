// The worker's end of a command.
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { pathFrom } from "../../../configuration/workspace-root.js";
import { statsOf } from "../../local-paths.js";
import type { OutputName } from "../../processes/child.js";
import { LineSplitter } from "../../processes/line-splitter.js";
import type { StepEnding } from "../../project/scripts/steps.js";
import { Checkout } from "../cache/checkout.js";
import { firstOf } from "../command/command-run.js";
import { launch } from "../command/launch.js";
import { findOutputs, type OutputSite } from "../command/output-search.js";
import { BUILD_INFO } from "../command/project-files.js";
import { Selection } from "../command/selection.js";
import { CannotMoveError, type JobContext } from "../queue/transport.js";
import type { CommandJob, CommandJobBuild, CommandJobResult } from "./command-job.js";
import { contentOf, FileTransfer } from "./file-transfer.js";
import { stampOf } from "./installed-tree.js";
import { pace } from "./pace.js";
import { findInstalledChange } from "./project-copies.js";
import { withProjectCopy } from "./project-copy.js";
import { checkedPath, TreeReader } from "./tree.js";

export function runCommandJob(job: CommandJob, context: JobContext<CommandJobBuild>): Promise<CommandJobResult> {
  const { build, signal } = context;
  const machine = context.machine.project;
  const request = (hashes: readonly string[]): Promise<void> => build.call("send", hashes);
  return FileTransfer.use(machine, { signal }, (transfer) =>
    withProjectCopy(job, { machine, transfer, request, signal }, async (root, folder) => {
      const stamps = new Map<string, string>();
      for (const place of job.entries.map(({ path }) => join(root, path))) {
        await pace();
        stamps.set(pathFrom(folder, place), stampOf(statsOf(place)));
      }
      mkdirSync(join(folder, checkedPath(job.launch.cwd)), { recursive: true });
      const ending = await launchIn(root, folder, job, context);
      signal.throwIfAborted();
      const installed = job.outputs ? undefined : await findInstalledChange(root);
      if (installed !== undefined) {
        throw new CannotMoveError(`it declares no outputs, and writes ${pathFrom(folder, installed)}`);
      }

      const { tree, strays } = await findWritten(folder, job, stamps);
      await transfer.send(tree.sources);
      const copy = new Checkout(root, machine.home);
      const hashes = new Set<string>();
      for (const file of tree.sources) {
        await pace();
        transfer.keep([file]);
        if (isNamedIn(contentOf(file), copy)) hashes.add(file.hash);
      }
      const naming = tree.entries.filter((entry) => "hash" in entry && hashes.has(entry.hash));
      return { ending, made: tree.entries, strays, located: naming.map(({ path }) => path) };
    }),
  );
}

function isNamedIn(chunks: Iterable<Uint8Array>, copy: Checkout): boolean {
  let previous: Uint8Array = new Uint8Array();
  for (const chunk of chunks) {
    if (copy.isNamedIn(Buffer.concat([previous.subarray(-copy.overlap), chunk]))) return true;
    previous = chunk;
  }
  return false;
}

/** What it prints names the build's files, and not their copies. */
async function launchIn(
  root: string,
  project: string,
  job: CommandJob,
  { build, signal }: JobContext<CommandJobBuild>,
): Promise<StepEnding> {
  const splitters = { stdout: new LineSplitter(), stderr: new LineSplitter() };
  const print = (stream: OutputName, lines: readonly string[]): void => {
    const shown = lines.map((line) => line.replaceAll(root, () => job.root));
    if (shown.length > 0 && !signal.aborted) build.notify("print", stream, shown);
  };
  const onText = (stream: OutputName, text: string): void => print(stream, splitters[stream].split(text));
  const ending = await launch(job.launch, { project, onText, signal });
  for (const stream of ["stdout", "stderr"] as const) print(stream, splitters[stream].flush());
  return ending;
}

/** `stamps` are those of the files and links that were there before the run. */
async function findWritten(
  folder: string,
  { launch: { cwd }, outputs }: CommandJob,
  stamps: ReadonlyMap<string, string>,
): Promise<{ tree: TreeReader; strays: string[] }> {
  const local = (path: string): string => join(folder, path);
  const site: OutputSite = { local, root: { localPath: ({ inner }) => local(inner) } };
  const isWritten = (path: string): boolean => stampOf(statsOf(local(path))) !== stamps.get(path);
  const everything = new Selection(".", ["**"]);
  const selection = outputs ? new Selection(cwd, outputs) : everything;
  const { files, links } = findOutputs(site, outputs ? cwd : ".", selection);

  const found = new Set([...files, ...links]);
  const changed: string[] = [];
  for (const path of stamps.keys()) {
    await pace();
    if (!found.has(path) && isWritten(path)) changed.push(path);
  }
  if (changed.length > 0) throw new CannotMoveError(`it changes ${firstOf(changed)}, which is no output of it`);

  const tree = new TreeReader(folder);
  for (const path of files) {
    await pace();
    if (isWritten(path)) tree.addFile(path);
  }
  for (const path of links.filter(isWritten)) tree.addLink(path);
  const strays = findOutputs(site, ".", everything).files.filter(
    (path) => !stamps.has(path) && !found.has(path) && !selection.excludes(path) && !BUILD_INFO.test(path),
  );
  return { tree, strays };
}
