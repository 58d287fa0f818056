// The worker's end of a copy of the project: the dependencies, and then the files of one job.
import { join } from "node:path";
import { asFileFailure, messageOf } from "../../../bundle/errors.js";
import { digestOf } from "../../../storage/build-cache/digest.js";
import type { ProjectContext } from "../../project/context.js";
import { CannotMoveError, isCannotMove } from "../queue/transport.js";
import type { FileTransfer } from "./file-transfer.js";
import { type CopyInstallation, installCopy } from "./installation.js";
import { ProjectCopies } from "./project-copies.js";
import { checkedPath, hashesIn, placeEntries, type CopyEntry } from "./tree.js";

export interface ProjectCopy {
  /** The same for all jobs of a build. */
  readonly build: string;
  readonly installation: CopyInstallation | undefined;
  readonly entries: readonly CopyEntry[];
  /** The build's folder, from the root of the workspace. */
  readonly base: string;
  /** Where that root is on the build's machine. */
  readonly root: string;
}

export interface CopySite {
  readonly machine: ProjectContext;
  readonly transfer: FileTransfer;
  /** Asks the build to put files on the server. */
  readonly request: (hashes: readonly string[]) => Promise<void>;
  readonly signal: AbortSignal;
}

/** An install that has failed is not tried again for each command of the build. */
const lastFailures = new WeakMap<ProjectContext, { readonly build: string; readonly error: Error }>();

/** Calls `work` with the root of a copy that no other job uses meanwhile, and with the build's folder in it. */
export async function withProjectCopy<Result>(
  { build, installation, entries, base }: ProjectCopy,
  { machine, transfer, request, signal }: CopySite,
  work: (root: string, folder: string) => Promise<Result>,
): Promise<Result> {
  const fill = async (root: string, wanted: readonly CopyEntry[]): Promise<void> => {
    await transfer.receive(hashesIn(wanted), request);
    await placeEntries(root, wanted, (hash) => transfer.chunks(hash));
  };
  const install = async (root: string): Promise<void> => {
    if (!installation) return;
    const failed = lastFailures.get(machine);
    if (failed?.build === build) throw failed.error;
    await fill(root, installation.entries);
    await installCopy(machine, root, installation, signal).catch((cause: unknown) => {
      signal.throwIfAborted();
      const reason = messageOf(cause).replace(/\s*\n\s*/g, " ");
      const error = new CannotMoveError(`the worker cannot install the dependencies: ${reason}`, { cause });
      lastFailures.set(machine, { build, error });
      throw error;
    });
  };
  // Install scripts may build for one version of Node.
  const key = digestOf([installation, process.platform, process.arch, process.version]);
  try {
    return await new ProjectCopies(machine.home).use(
      key,
      { install, wanted: entries, signal },
      async (root, lacking) => {
        await fill(root, lacking);
        return work(root, join(root, checkedPath(base)));
      },
    );
  } catch (cause) {
    signal.throwIfAborted();
    if (isCannotMove(cause)) throw cause;
    // It is the worker's trouble, such as a full disk, and not the task's.
    throw new CannotMoveError(messageOf(asFileFailure(cause, "use the worker's copy of the project")), { cause });
  }
}
