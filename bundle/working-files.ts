// The names of the files that Rookery keeps in a project for its own work. They are never part of a bundle.

/** Released versions look for this suffix. With another, two versions would no longer exclude each other. */
export const FILE_LOCK_SUFFIX = ".rookery-turn";
export const DRAFT_SUFFIX = ".rookery-draft";

const STATE_NAMES = [".rookery", ".rookery-install.json"];
/** What `ownedName` gives. */
const TEMPORARY_NAME = /^\.\d+@[0-9a-f]{8}\.[0-9a-f-]{36}/;

/** Whether a path with forward slashes is, or is inside, a file lock, a draft or our state. */
export function isWorkingFile(path: string): boolean {
  return path
    .split("/")
    .some(
      (name) =>
        STATE_NAMES.includes(name) ||
        name.endsWith(DRAFT_SUFFIX) ||
        name.endsWith(FILE_LOCK_SUFFIX) ||
        TEMPORARY_NAME.test(name),
    );
}
