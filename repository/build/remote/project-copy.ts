// The worker's end of a copy of the project: the dependencies, and then the files of one job.
import { join } from "node:path";
import { asFileFailure, messageOf } from "../../../bundle/errors.js";
import type { ProjectContext } from "../../project/context.js";
import { digestOf } from "../digest.js";
import { CannotMoveError, isCannotMove } from "../queue/transport.js";
import type { FileTransfer } from "./file-transfer.js";
import { type Installation, installCopy } from "./installation.js";
import { ProjectCopies } from "./project-copies.js";
import { checkedPath, hashesIn, placeEntries, type TreeEntry } from "./tree.js";

export interface ProjectCopy {
  readonly installation: Installation | undefined;
  readonly entries: readonly TreeEntry[];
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

/** Calls `work` with the root of a copy that no other job uses meanwhile, and with the build's folder in it. */
export async function withProjectCopy<Result>(
  { installation, entries, base }: ProjectCopy,
  { machine, transfer, request, signal }: CopySite,
  work: (root: string, folder: string) => Promise<Result>,
): Promise<Result> {
  const fill = async (root: string, wanted: readonly TreeEntry[]): Promise<void> => {
    await transfer.receive(hashesIn(wanted), request);
    await placeEntries(root, wanted, (hash) => transfer.chunks(hash));
  };
  const install = async (root: string): Promise<void> => {
    if (!installation) return;
    await fill(root, installation.entries);
    await installCopy(machine, root, installation, signal).catch((cause: unknown) => {
      signal.throwIfAborted();
      throw new CannotMoveError(`the worker cannot install the dependencies: ${messageOf(cause)}`, { cause });
    });
  };
  // Install scripts may build for one version of Node.
  const key = digestOf([installation, process.platform, process.arch, process.version]);
  try {
    return await new ProjectCopies(machine.home).use(key, { install, signal }, async (root) => {
      await fill(root, entries);
      return work(root, join(root, checkedPath(base)));
    });
  } catch (cause) {
    signal.throwIfAborted();
    if (isCannotMove(cause)) throw cause;
    // It is the worker's trouble, such as a full disk, and not the task's.
    throw new CannotMoveError(messageOf(asFileFailure(cause, "use the worker's copy of the project")), { cause });
  }
}
