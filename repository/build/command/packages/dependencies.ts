// What a command depends on of the packages that are installed for its folder.
import { existsSync } from "node:fs";
import { join, sep } from "node:path";
import { isJsonObject } from "../../../../bundle/json.js";
import { foldersUpFrom } from "../../../../configuration/file.js";
import { TrackedReads } from "../../../../configuration/reads.js";
import { pathFrom, projectFolderOf, workspaceRootOf } from "../../../../configuration/workspace-root.js";
import { digestOf } from "../../../../storage/build-cache/digest.js";
import { pathBelow, realPathOf, statsOf } from "../../../local-paths.js";
import { FOREIGN_LOCK_FILES, LOCK_FILE } from "../../../project/lock/lock.js";
import { DEPENDENCY_FIELDS } from "../../../project/options.js";
import { nearestProject, type ScriptProject } from "../../../project/scripts/named-script.js";
import { readRecord, RECORD_PATH } from "../../../project/up-to-date.js";
import type { Disk } from "../../files/roots/disk.js";
import { DiskFile } from "../../files/roots/disk-file.js";
import type { LockParts } from "./lock-parts.js";
import type { CommandStep } from "../steps.js";

/** In which other managers note what they have installed. */
const INSTALL_NOTES = [".package-lock.json", ".pnpm/lock.yaml", ".yarn-state.yml"];

export interface GatheredDependencies {
  readonly steps: readonly CommandStep[];
  /** Why a result would not be that of the lock. */
  readonly mismatch: string | undefined;
}

const ofBuild = new WeakMap<Disk, Dependencies>();

export class Dependencies {
  #outermost: string | undefined;
  /** By folder and hash. */
  readonly #locks = new Map<string, Promise<LockParts>>();

  /** By the hash of an install's record. */
  readonly #areCurrent = new Map<string, boolean>();

  private constructor(private readonly disk: Disk) {}

  static of(disk: Disk): Dependencies {
    const dependencies = ofBuild.get(disk) ?? new Dependencies(disk);
    ofBuild.set(disk, dependencies);
    return dependencies;
  }

  async gather(cwd: string): Promise<GatheredDependencies> {
    const { root, member, basis } = this.#lockFor(cwd);
    const part = root === undefined ? undefined : (await this.#partsOf(root)).of(member);
    const lock: CommandStep = { kind: "command", question: { about: "lock", cwd }, hash: part?.hash ?? basis, basis };
    let mismatch: string | undefined;
    if (root !== undefined && part) {
      const { mismatchOfInstall } = await import("../../../project/scripts/notices.js");
      const isInvolved = part.hasPackages || this.#installed(cwd).length > 0;
      mismatch = isInvolved ? mismatchOfInstall(root, this.#projectsAbove(cwd)) : undefined;
      if (mismatch === undefined) return { steps: [lock], mismatch };
    } else if (this.#lockHashes(cwd).length === 0 && this.#installed(cwd).length > 0) {
      mismatch = "no lock says what is in node_modules; run `rookery install`";
    }
    const installed: CommandStep = {
      kind: "command",
      question: { about: "installed", cwd },
      hash: this.hashOfInstalled(cwd),
    };
    return { steps: [lock, installed], mismatch };
  }

  /** The lock is parsed only if it is not the one that `known` was found in. */
  async hashOfLock(cwd: string, known?: CommandStep): Promise<{ hash: string; basis: string }> {
    const { root, member, basis } = this.#lockFor(cwd);
    if (known?.basis === basis) return { hash: known.hash, basis };
    const part = root === undefined ? undefined : (await this.#partsOf(root)).of(member);
    return { hash: part?.hash ?? basis, basis };
  }

  hashOfInstalled(cwd: string): string {
    const installed = this.#installed(cwd);
    const notes = this.#foldersAbove(cwd).flatMap((folder) => [
      ...this.#ownNoteIn(folder),
      ...INSTALL_NOTES.flatMap((name) => this.#hashAt(join(folder, "node_modules", name)) ?? []),
    ]);
    return digestOf(installed.length > 0 ? [installed, notes, this.#lockHashes(cwd)] : []);
  }

  /** Ours differs between checkouts. It is left out where it says that another manager's lock is installed as it is. */
  #ownNoteIn(folder: string): string[] {
    const hash = this.#hashAt(join(folder, RECORD_PATH));
    if (hash === undefined) return [];
    if (!this.#areCurrent.has(hash)) {
      const record = readRecord(folder);
      this.#areCurrent.set(
        hash,
        record?.isUnlocked === true && !record.isOverlaid && TrackedReads.areUnchanged(record.reads),
      );
    }
    return this.#areCurrent.get(hash) ? [] : [hash];
  }

  /** Without a lock of ours, the basis is that of all other managers' locks. */
  #lockFor(cwd: string): { root: string | undefined; member: string; basis: string } {
    const project = projectFolderOf(join(this.disk.project, cwd));
    for (const root of this.#foldersAbove(cwd)) {
      const hash = this.#hashAt(join(root, LOCK_FILE));
      if (hash === undefined) continue;
      const member = pathFrom(root, project);
      return { root, member, basis: digestOf([hash, member]) };
    }
    return { root: undefined, member: ".", basis: digestOf(this.#lockHashes(cwd)) };
  }

  #partsOf(root: string): Promise<LockParts> {
    const key = `${root} ${this.#hashAt(join(root, LOCK_FILE)) ?? ""}`;
    const parts = this.#locks.get(key) ?? import("./lock-parts.js").then(({ LockParts }) => new LockParts(root));
    this.#locks.set(key, parts);
    return parts;
  }

  #lockHashes(cwd: string): string[] {
    return this.#foldersAbove(cwd).flatMap((folder) =>
      [LOCK_FILE, ...FOREIGN_LOCK_FILES].flatMap((name) => this.#hashAt(join(folder, name)) ?? []),
    );
  }

  /** The hashes of the manifests of the direct dependencies that are installed, without the links to members. */
  #installed(cwd: string): string[] {
    const top = this.#foldersAbove(cwd).at(-1) ?? this.disk.project;
    return this.#projectsAbove(cwd).flatMap(({ folder, json }) => {
      const names = DEPENDENCY_FIELDS.flatMap((field) => (isJsonObject(json[field]) ? Object.keys(json[field]) : []));
      return names.flatMap((name) => {
        const found = foldersUpFrom(folder)
          .map((each) => join(each, "node_modules", name, "package.json"))
          .find(existsSync);
        if (found === undefined) return [];
        const real = realPathOf(found);
        const isMember = pathBelow(top, real)?.split(sep).includes("node_modules") === false;
        return isMember ? [] : (this.#hashAt(real) ?? []);
      });
    });
  }

  #projectsAbove(cwd: string): ScriptProject[] {
    const folders = this.#foldersAbove(cwd).filter((folder) => existsSync(join(folder, "package.json")));
    return folders.flatMap((folder) => nearestProject(folder) ?? []);
  }

  /** From the command's folder up to the root of the workspace, which may be above the project. */
  #foldersAbove(cwd: string): string[] {
    const { project } = this.disk;
    const top = (this.#outermost ??= existsSync(join(project, LOCK_FILE))
      ? project
      : workspaceRootOf(projectFolderOf(project)));
    return foldersUpFrom(join(project, cwd)).filter((folder) => pathBelow(top, folder) !== undefined);
  }

  #hashAt(local: string): string | undefined {
    this.disk.observer?.reading(local);
    const real = statsOf(local)?.isSymbolicLink() ? realPathOf(local) : local;
    const stats = statsOf(real);
    return stats?.isFile() ? new DiskFile(this.disk.locationOf(real), real, stats, this.disk.hashes).hash() : undefined;
  }
}
