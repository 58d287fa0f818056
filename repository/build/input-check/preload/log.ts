import fs from "node:fs";
import type { Access } from "../access.js";

export type NoteAccess = (access: Access) => void;

/** Each access is written at once, and only once, so nothing is lost however the process ends. */
export function openLog(path: string): NoteAccess {
  // Taken now, since a test may mock them.
  const { writeSync } = fs;
  const { stringify } = JSON;
  const descriptor = fs.openSync(path, fs.constants.O_WRONLY | fs.constants.O_APPEND);
  const written = new Set<string>();
  return (access) => {
    const line = `${stringify(access)}\n`;
    if (written.has(line)) return;
    written.add(line);
    writeSync(descriptor, line);
  };
}
