// The versions that a lock takes from registries.
import { basename, dirname, resolve } from "node:path";
import { asFileFailure, RookeryError } from "../../bundle/errors.js";
import { readWholeFile } from "../../bundle/whole-file.js";
import { storagesIn } from "../../configuration/storage-list.js";
import type { StorageSettings } from "../../configuration/storage-settings.js";
import type { Configuration } from "../../configuration/configuration.js";
import { breadthFirst } from "../../resolver/model/graph.js";
import { dependenciesOf } from "../layout/layout-plan.js";
import { projectsIn } from "../project/deployment/fetch.js";
import { parseLockSides, soleLock, withLockHint } from "../project/lock/file.js";
import { graphOf } from "../project/lock/graph.js";
import { type Lock, LOCK_FILE, MANAGER_OF_FILE } from "../project/lock/lock.js";
import type { CopyOutcome } from "./outcome.js";
import type { CopyOptions } from "./report.js";
import type { Wish } from "./selection.js";

const SOURCES = { git: "git", url: "a URL", file: "a file" } as const;

export function lockedWishes(
  file: string,
  { platforms = [], omit }: CopyOptions,
  { cwd, storages }: Configuration,
  { warnings }: CopyOutcome,
): Wish[] {
  const path = resolve(cwd, file);
  const lock = readLock(path);
  const projects = projectsIn(lock, dirname(path));
  const others = storagesIn<StorageSettings>(storages).flatMap(({ type, name }) => (type === "server" ? [] : name));
  const wishes = new Map<string, Wish>();
  for (const platform of platforms.length > 0 ? platforms : [{}]) {
    const { root, members } = graphOf(lock, projects, { platform, omit, otherKinds: true });
    for (const { id, locator, integrity } of breadthFirst([root, ...members], dependenciesOf)) {
      if (!locator || locator.type === "link" || id.version === undefined) continue;
      const [subject, version] = [id.toString(), id.version];
      if (locator.type === "storage" && !others.includes(locator.storage)) {
        const pick = (versions: readonly string[]): string[] => (versions.includes(version) ? [version] : []);
        wishes.set(`${subject} ${integrity ?? ""}`, { subject, name: id.packageName, pick, locked: { integrity } });
      } else {
        // The address is left out, as it may hold a secret.
        const source = locator.type === "storage" ? `the storage ${locator.storage}` : SOURCES[locator.type];
        warnings.add(`${subject} comes from ${source}, and not from a registry, so it is not copied`);
      }
    }
  }
  return [...wishes.values()];
}

function readLock(path: string): Lock {
  const manager = MANAGER_OF_FILE.get(basename(path));
  const hint = `A copy reads only a ${LOCK_FILE}. \`rookery import\` makes one of another manager's lock, with the same versions.`;
  if (manager) throw new RookeryError("INVALID_LOCK", `${path} is the lock of ${manager}`, { hint });
  try {
    const lock = soleLock(
      withLockHint(hint, () => parseLockSides(readWholeFile(path), path)),
      dirname(path),
    );
    if (!lock) throw new Error("A file that was read has at least one side");
    return lock;
  } catch (cause) {
    throw asFileFailure(cause, `read the lock ${path}`);
  }
}
