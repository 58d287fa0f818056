// Reads yarn.lock, which has one format in Yarn 1 (classic) and another from Yarn 2 on (berry).
import type { Conversion } from "./conversion.js";
import { parseYarnFile } from "./syml.js";
import { readBerryLock } from "./yarn-berry.js";
import { readClassicLock } from "./yarn-classic.js";

export function readYarnLock(text: string, lock: Conversion): void {
  const file = { path: lock.path, code: "INVALID_LOCK", hint: lock.hint } as const;
  if (/^ *"?__metadata"?:/m.test(text)) {
    readBerryLock(parseYarnFile(text, file), lock);
    return;
  }
  const format = /^# yarn lockfile v(\d+)/m.exec(text)?.[1];
  if (format !== undefined) lock.format(format, "yarn lockfile", 1);
  const entries = parseYarnFile(text, file, true);
  if (format === undefined && Object.keys(entries).length === 0) throw lock.invalid("the file has only comments");
  readClassicLock(entries, lock);
}
