// Whoever wants the turn puts a notice into the project and then looks for others. So of two, at least one sees the
// other and steps back. The notice is in the project because that is all that two homes or containers share.
import { lstatSync, rmSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { asFileFailure } from "../bundle/errors.js";
import { ownedIn, ownedName } from "./owned-files.js";

const SUFFIX = ".rookery-turn";
const POLL_MS = 50;
const RENEW_MS = 5000;
/** A process number may be reused, or be another machine's. So a notice also lapses when it is not renewed. */
const LAPSE_MS = 120_000;

/** Runs `work` once nobody else is at work in the project. The turn of a killed process is taken over. */
export async function withFileLock<Result>(
  folder: string,
  work: () => Promise<Result> | Result,
  signal?: AbortSignal,
): Promise<Result> {
  const notice = join(folder, ownedName() + SUFFIX);
  let renewal: NodeJS.Timeout | undefined;
  try {
    while (!takeTurn(folder, notice)) {
      await sleep(POLL_MS * (0.5 + Math.random()));
      signal?.throwIfAborted();
    }
    renewal = setInterval(renew, RENEW_MS, notice).unref();
    return await work();
  } finally {
    clearInterval(renewal);
    rmSync(notice, { force: true });
  }
}

function takeTurn(folder: string, notice: string): boolean {
  try {
    if (noticesIn(folder).length > 0) return false;
    writeFileSync(notice, "");
    if (noticesIn(folder).every((path) => path === notice)) return true;
    rmSync(notice, { force: true });
    return false;
  } catch (error) {
    throw asFileFailure(error, `write to the project ${folder}`);
  }
}

/** Those in force. The others are removed. */
function noticesIn(folder: string): string[] {
  const { live, abandoned } = ownedIn(folder);
  const notices = [...live, ...abandoned].filter((path) => path.endsWith(SUFFIX));
  const inForce = notices.filter((path) => live.includes(path) && !hasLapsed(path));
  for (const path of notices) if (!inForce.includes(path)) rmSync(path, { force: true });
  return inForce;
}

function hasLapsed(notice: string): boolean {
  const status = lstatSync(notice, { throwIfNoEntry: false });
  return status !== undefined && Date.now() - status.mtimeMs > LAPSE_MS;
}

function renew(notice: string): void {
  try {
    utimesSync(notice, new Date(), new Date());
  } catch {
    // Somebody removed it, which is no reason to break off the work.
  }
}
