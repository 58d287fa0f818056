import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { codeOf, messageOf, RookeryError } from "../../../bundle/errors.js";

/**
 * What git prints in the user's own repository. This runs it with all of the user's settings, which `runGit` overrides
 * for its temporary clones. An error says `failure`, and then git's reason.
 */
export async function askGit(folder: string, args: readonly string[], failure: string): Promise<Buffer> {
  try {
    return (await promisify(execFile)("git", args, { cwd: folder, maxBuffer: Infinity, encoding: "buffer" })).stdout;
  } catch (cause) {
    const { stderr = "" } = cause as { stderr?: Buffer };
    const [said = ""] = (stderr.toString() || messageOf(cause)).trim().split("\n");
    const reason = codeOf(cause) === "ENOENT" ? "it is not on PATH" : said;
    throw new RookeryError("INVALID_REQUEST", `${failure}: ${reason}`, { cause });
  }
}
