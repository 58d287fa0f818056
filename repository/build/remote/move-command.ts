// The build's end of a command that runs on a worker.
import { existsSync, mkdirSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { Readable } from "node:stream";
import { messageOf, quote, RookeryError } from "../../../bundle/errors.js";
import { removeFile } from "../../../concurrency/portable-files.js";
import { PNPM_WORKSPACE, projectFolderOf, workspaceRootOf } from "../../../configuration/workspace-root.js";
import type { SharedFile } from "../../../storage/build-cache/shared-cache.js";
import type { StepEnding } from "../../project/scripts/steps.js";
import { outputRuleOf } from "../cache/output-rules.js";
import { type CommandRun, firstOf, warn, withhold } from "../command/command-run.js";
import type { Launch } from "../command/launch.js";
import { ProjectFiles } from "../command/project-files.js";
import { inProject } from "../command/selection.js";
import { variablesToSend } from "../command/variables.js";
import type { RoundContext } from "../engine/round-context.js";
import { textOf } from "../files/build-path.js";
import { CannotMoveError, isCannotMove, type MovedOutcome, type QueueTransport } from "../queue/transport.js";
import { CommandFiles } from "./command-files.js";
import type { CommandJob, CommandJobBuild, CommandJobResult } from "./command-job.js";
import { FileTransfer } from "./file-transfer.js";
import { type DescribedInstallation, describeInstallation } from "./installation.js";
import { pace } from "./pace.js";
import { hashesIn, linksLast, placeEntries, type CopyEntry } from "./tree.js";
import { checkFolderGoesAlong, checkNothingIsLost } from "./undeclared-outputs.js";

/** How much of the end of a failed command's output is searched for the name of a file. */
const SEARCHED_LENGTH = 64 * 1024;
/** As a shell reports a program that it cannot find. */
const NOT_FOUND = 127;

export interface MovedEnding extends StepEnding {
  readonly worker?: string;
}

interface SharedByCommands extends Partial<DescribedInstallation> {
  readonly root: string;
}

interface Parcel {
  readonly input: CommandJob;
  readonly files: CommandFiles;
  /** The content of all that the worker may ask for. */
  readonly sources: readonly SharedFile[];
}

const ofRound = new WeakMap<RoundContext, Promise<SharedByCommands | undefined>>();

/** Puts the command's outputs in place. Undefined if it has to run here, and the build has then said why. */
export async function moveCommand(
  run: CommandRun,
  { inputs, launch }: { readonly inputs: readonly string[]; readonly launch: Launch },
  transport: QueueTransport,
): Promise<MovedEnding | undefined> {
  const round = run.scheduler.context;
  if ((await transport.capacity()) === 0) return undefined;
  const prepared = ofRound.get(round) ?? prepare(round);
  ofRound.set(round, prepared);
  const shared = await prepared;
  if (!shared) return undefined;

  let ending: MovedEnding | undefined;
  try {
    const { outputs } = run.spec;
    const { root, installation, sources = [] } = shared;
    const { build } = transport;
    const files = new CommandFiles(run, root, shared, inputs);
    if (!outputs) checkFolderGoesAlong(run, files);
    const { base, tree } = files;
    const variables = variablesToSend(run.spec);
    const input = { build, root, base, installation, entries: tree.entries, outputs, launch: { ...launch, variables } };
    const parcel = { input, files, sources: [...tree.sources, ...sources] };
    ending = await transferring(round, (transfer) => send(run, parcel, transport, transfer));
  } catch (error) {
    if (!isCannotMove(error)) throw error;
    transport.stayHere(error.message);
  }
  if (!ending) run.printer.forget();
  return ending;
}

async function send(
  run: CommandRun,
  { input, files, sources }: Parcel,
  transport: QueueTransport,
  transfer: FileTransfer,
): Promise<MovedEnding | undefined> {
  let printed = "";
  const serve = (): CommandJobBuild => {
    printed = "";
    run.printer.forget();
    return {
      send: (hashes) => {
        const wanted = new Set(hashes);
        return transfer.send(sources.filter(({ hash }) => wanted.has(hash)));
      },
      print: (stream, lines) => {
        const text = `${lines.join("\n")}\n`;
        printed = (printed + text).slice(-SEARCHED_LENGTH);
        run.printer.print(stream, text);
      },
    };
  };
  const accept = async (outcome: MovedOutcome<CommandJobResult>): Promise<void> => {
    const { worker, result } = outcome;
    if (result.ending.status !== 0) refuseForeignFailure(outcome, files.missedIn(printed));
    const isOutput = outputRuleOf(input.outputs && run.spec);
    const foreign = result.made.find(({ path }) => !isOutput(path));
    if (foreign) throw new CannotMoveError(`the worker ${worker} sent ${quote(foreign.path)}, which it may not write`);
    await transfer.receive(hashesIn(result.made));
    if (!input.outputs) checkNothingIsLost(run, files, result.made);
  };
  const outcome = await transport.run<CommandJobResult>({ kind: "command", input, serve, accept });
  return outcome && takeResult(run, outcome, transfer);
}

/** What keeps all commands here is said once. */
async function prepare(round: RoundContext): Promise<SharedByCommands | undefined> {
  const root = workspaceRootOf(projectFolderOf(ProjectFiles.of(round).disk.project));
  const isProject = ["package.json", PNPM_WORKSPACE].some((name) => existsSync(join(root, name)));
  try {
    await transferring(round, () => Promise.resolve());
    return { root, ...(isProject && (await describeInstallation(round.project, root))) };
  } catch (error) {
    round.signal.throwIfAborted();
    if (!isCannotMove(error) && !(error instanceof RookeryError)) throw error;
    round.reporter.warn(`commands run here, as ${messageOf(error)}`);
    return undefined;
  }
}

async function transferring<Result>(
  { project, signal, reporter, cache }: RoundContext,
  work: (transfer: FileTransfer) => Promise<Result>,
): Promise<Result> {
  return FileTransfer.use(
    project,
    { signal, store: await cache.local(), onWarning: (message) => reporter.warn(message) },
    work,
  );
}

/** A failure that the move may have caused is no verdict on the command. Any other is, and is not tried again. */
function refuseForeignFailure({ worker, result }: MovedOutcome<CommandJobResult>, missed: string | undefined): void {
  const failed = `it failed on the worker ${worker}`;
  if (missed !== undefined) {
    throw new CannotMoveError(`${failed} and named ${missed}, which is not among its inputs; if it reads that, add it`);
  }
  if (result.ending.status === NOT_FOUND) throw new CannotMoveError(`${failed}, which lacks a program that it needs`);
}

async function takeResult(
  run: CommandRun,
  { worker, result: { ending, made, strays, located } }: MovedOutcome<CommandJobResult>,
  transfer: FileTransfer,
): Promise<MovedEnding> {
  run.context.signal.throwIfAborted();
  if (run.spec.outputs) {
    for (const entry of linksLast(made)) {
      await pace();
      await write(run, entry, transfer);
    }
  } else {
    // As after a run here, they do not become the build's, which would be free to remove them.
    await placeEntries(ProjectFiles.of(run.scheduler.context).disk.project, made, (hash) => transfer.chunks(hash));
  }

  if (ending.status === 0 && strays.length > 0) {
    warn(run, `it wrote ${firstOf(strays)} on a worker, from where only its declared outputs come back`);
  }
  if (located.length > 0) withhold(run, `${firstOf(located)} holds the path of a worker's copy of the project`);
  return { ...ending, worker };
}

async function write({ context, scheduler }: CommandRun, entry: CopyEntry, transfer: FileTransfer): Promise<void> {
  if ("hash" in entry) {
    const content = Readable.from(transfer.chunks(entry.hash));
    return context.files.write(textOf(inProject(entry.path)), content, { mode: entry.mode });
  }
  const { root, disk } = ProjectFiles.of(scheduler.context);
  disk.forgetLinks();
  // This refuses a path that leaves the project.
  const place = join(disk.project, root.destination(inProject(entry.path)));
  mkdirSync(dirname(place), { recursive: true });
  removeFile(place);
  symlinkSync(entry.link, place);
}
