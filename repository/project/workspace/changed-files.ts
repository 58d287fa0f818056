import { execFile } from "node:child_process";
import { resolve } from "node:path";
import { promisify } from "node:util";
import { messageOf, quote, RookeryError } from "../../../bundle/errors.js";

/**
 * The files below `folder` that differ from a commit, be they committed, only saved, or new. This runs git with all of
 * the user's settings, which `runGit` overrides for its temporary clones.
 */
export async function filesChangedSince(ref: string, folder: string): Promise<string[]> {
  const git = async (...args: string[]): Promise<string[]> => {
    const { stdout } = await promisify(execFile)("git", args, { cwd: folder, maxBuffer: Infinity });
    return stdout.split("\0").flatMap((path) => (path === "" ? [] : resolve(folder, path)));
  };
  try {
    return [
      ...(await git("diff", "--name-only", "--no-renames", "--relative", "-z", "--end-of-options", ref, "--")),
      ...(await git("ls-files", "--others", "--exclude-standard", "--exclude=node_modules", "-z")),
    ];
  } catch (cause) {
    const { stderr } = cause as { stderr?: string };
    const [reason = ""] = (stderr || messageOf(cause)).trim().split("\n");
    throw new RookeryError("INVALID_REQUEST", `git cannot tell what changed since ${quote(ref)}: ${reason}`, { cause });
  }
}
