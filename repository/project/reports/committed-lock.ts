import { quote, RookeryError } from "../../../bundle/errors.js";
import { parseLockSides } from "../lock/file.js";
import { type Lock, LOCK_FILE } from "../lock/lock.js";
import { askGit } from "../workspace/user-git.js";

/** The lock that a folder had at a git ref, if it had one. The folder may lie below the repository's root. */
export async function committedLock(folder: string, ref: string): Promise<{ commit: string; lock: Lock | undefined }> {
  if (/^[-^]|^$|\0/.test(ref)) throw new RookeryError("INVALID_REQUEST", `${quote(ref)} is not a git ref`);
  const git = (...args: string[]): Promise<Buffer> => askGit(folder, args, `git cannot find the commit ${quote(ref)}`);
  const verified = async (name: string): Promise<string> => String(await git("rev-parse", "--verify", name)).trim();
  // In two steps, since a ref such as `:/fix` takes in all that follows it.
  const commit = await verified(`${await verified(ref)}^{commit}`);
  const [, blob] = /^\d+ blob (\w+)/.exec(String(await git("ls-tree", commit, "--", LOCK_FILE))) ?? [];
  if (blob === undefined) return { commit, lock: undefined };

  const origin = `${LOCK_FILE} of ${ref}`;
  const [lock, theirs] = parseLockSides(
    await askGit(folder, ["cat-file", "blob", blob], `git cannot read ${origin}`),
    origin,
  );
  if (theirs)
    throw new RookeryError("INVALID_LOCK", `${origin} has conflict markers`, { hint: "Name another commit." });
  return { commit, lock };
}
