// Renames and removals that work alike on every system and Node. The linter keeps all other code from Node's own.
//
// On Windows they fail while a virus scanner, an indexer or a reader has the file open, so they are tried again.
// In Node 23 and many releases of 24, `rmSync` leaves a dangling link in silence and throws at a link to a folder. On
// Windows it also skips a path that is not ASCII.
import { lstatSync, readdirSync, renameSync, rmdirSync, unlinkSync } from "node:fs";
import { rename } from "node:fs/promises";
import { sep } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { codeOf } from "../bundle/errors.js";

/** As long as npm waits: some scanners hold a new file for most of a minute. */
const MAX_BUSY_MS = 60_000;
const MAX_PAUSE_MS = 100;
const BUSY_CODES: readonly unknown[] = ["EPERM", "EACCES", "EBUSY"];
const SEPARATOR = Buffer.from(sep);
/** The longest path that the system takes, less room for one more name. */
const MAX_FOLDER_BYTES = (process.platform === "win32" ? 32_000 : process.platform === "linux" ? 4095 : 1023) - 256;
const UUID_BYTES = 36;

export function renamePath(from: string, to: string): void {
  retryWhileBusy(
    () => renameSync(from, to),
    (error) => isBusy(error) && isReplaceable(to),
  );
}

/** For a server, whose event loop must not stop. */
export async function renamePathAsync(from: string, to: string): Promise<void> {
  for (const pause of pauses()) {
    try {
      await rename(from, to);
      return;
    } catch (error) {
      if (!isBusy(error) || !isReplaceable(to)) throw error;
    }
    await sleep(pause);
  }
  await rename(from, to);
}

/** Removes a file or a link, if it is there. */
export function removeFile(path: string | Buffer): void {
  unlessAbsent(() => retryWhileBusy(() => unlinkSync(path)));
}

/** Removes whatever is there, with all that is in it, however deep. It never follows a link. */
export function removeTree(path: string | Buffer): void {
  // As bytes, since a script may have left a name that is not UTF-8.
  const top = Buffer.from(path);
  const pending: { path: Buffer; isEmptied?: boolean }[] = [{ path: top }];
  for (let next = pending.pop(); next; next = pending.pop()) {
    const { path, isEmptied } = next;
    unlessAbsent(() => {
      if (isEmptied) removeEmptyFolder(path);
      else if (lstatSync(path, { throwIfNoEntry: false })?.isDirectory() === false) removeFile(path);
      else if (path.length > MAX_FOLDER_BYTES && path.length > top.length + 2 * UUID_BYTES) {
        // What is in it may have a longer path than the system takes.
        const nearer = below(top, Buffer.from(crypto.randomUUID()));
        renameSync(path, nearer);
        pending.push({ path: nearer });
      } else {
        const names = readdirSync(path, "buffer");
        pending.push({ path, isEmptied: true });
        for (const name of names) pending.push({ path: below(path, name) });
      }
    });
  }
}

function below(folder: Buffer, name: Buffer): Buffer {
  return Buffer.concat([folder, SEPARATOR, name]);
}

/** Windows lists a removed file until its last reader has closed it. */
function removeEmptyFolder(path: Buffer): void {
  retryWhileBusy(
    () => rmdirSync(path),
    (error) => isBusy(error, "ENOTEMPTY"),
  );
}

export function retryWhileBusy(act: () => void, isWorthRetrying: (error: unknown) => boolean = isBusy): void {
  for (const pause of pauses()) {
    try {
      act();
      return;
    } catch (error) {
      if (!isWorthRetrying(error)) throw error;
    }
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, pause);
  }
  act();
}

function* pauses(): Generator<number> {
  for (let pause = 1, waited = 0; waited < MAX_BUSY_MS; waited += pause, pause = Math.min(2 * pause, MAX_PAUSE_MS)) {
    yield pause;
  }
}

function isBusy(error: unknown, ...otherCodes: string[]): boolean {
  return process.platform === "win32" && [...BUSY_CODES, ...otherCodes].includes(codeOf(error));
}

/** Windows gives the same codes for a folder or a read-only file that is in the way, which no wait would change. */
function isReplaceable(path: string): boolean {
  const status = lstatSync(path, { throwIfNoEntry: false });
  return !status || (status.isFile() && (status.mode & 0o200) !== 0);
}

function unlessAbsent(remove: () => void): void {
  try {
    remove();
  } catch (error) {
    if (codeOf(error) !== "ENOENT") throw error;
  }
}
