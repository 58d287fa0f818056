import { resolve } from "node:path";
import { quote } from "../../../bundle/errors.js";
import { askGit } from "./user-git.js";

/** The files below `folder` that differ from a commit, be they committed, only saved, or new. */
export async function filesChangedSince(ref: string, folder: string): Promise<string[]> {
  const git = async (...args: string[]): Promise<string[]> => {
    const paths = String(await askGit(folder, args, `git cannot tell what changed since ${quote(ref)}`)).split("\0");
    return paths.flatMap((path) => (path === "" ? [] : resolve(folder, path)));
  };
  return [
    ...(await git("diff", "--name-only", "--no-renames", "--relative", "-z", "--end-of-options", ref, "--")),
    ...(await git("ls-files", "--others", "--exclude-standard", "--exclude=node_modules", "-z")),
  ];
}
