import { createReadStream, existsSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import { asFileFailure, RookeryError } from "../../bundle/errors.js";
import type { JsonObject } from "../../bundle/json.js";
import { FileLock } from "../../concurrency/file-lock.js";
import { entriesOf, ownedIn, ownedName } from "../../concurrency/owned-files.js";
import { removeFile, renamePath } from "../../concurrency/portable-files.js";
import { replaceFile } from "../../concurrency/replace-file.js";
import {
  BUNDLES_FOLDER,
  type CarriedVersion,
  checkFormat,
  FOLDER_FORMAT,
  FORMAT_FILE,
  KEY,
  keyOf,
  missingFile,
  NAME_FILE,
  type NameRecord,
  readNameRecord,
  readRecord,
  readVersionRecord,
  sizeOfPlain,
  versionRecordOf,
} from "./folder-format.js";
import type { CopyOutcome } from "./outcome.js";
import {
  type Arrival,
  type Audience,
  type CopySource,
  type CopyTarget,
  type HeldName,
  type HeldVersion,
  idOf,
  isWider,
} from "./place.js";

/** What systems put on an empty drive. */
const SYSTEM_ENTRY = /^(?:\..*|lost\+found|System Volume Information|\$RECYCLE\.BIN)$/;

type VersionName = Pick<HeldVersion, "name" | "version">;

/** A folder that carries bundles. A version's record is written last, so a version is there whole or not at all. */
export class FolderPlace implements CopySource, CopyTarget {
  readonly needsLatest = false;
  readonly spool: string;
  #confirmLock: (() => void) | undefined;

  constructor(
    readonly label: string,
    private readonly side: "from" | "to",
    private readonly outcome: CopyOutcome,
    private readonly onWait: ((message: string) => void) | undefined,
  ) {
    this.spool = label;
  }

  check(): void {
    const { label } = this;
    try {
      if (existsSync(join(label, FORMAT_FILE))) {
        checkFormat(join(label, FORMAT_FILE));
        sizeOfPlain("folder", join(label, BUNDLES_FOLDER));
      } else if (this.side === "from") {
        const fault = existsSync(label) ? `has no ${FORMAT_FILE}` : "does not exist";
        throw new RookeryError("INVALID_COPY", `The folder ${label} ${fault}`, {
          hint: "Copy from a URL, from the name of a server storage, or from a folder that `rookery copy` wrote.",
        });
      } else if (entriesOf(label).some((entry) => !SYSTEM_ENTRY.test(entry))) {
        throw new RookeryError("CONFLICT", `The folder ${label} holds other files than a copy`, {
          hint: "Name a new or empty folder, or one that `rookery copy` wrote.",
        });
      }
    } catch (cause) {
      throw asFileFailure(cause, `read the folder ${label}`);
    }
  }

  names(scope: string | undefined): string[] {
    const keys = entriesOf(join(this.label, BUNDLES_FOLDER)).filter((entry) => KEY.test(entry));
    const names = keys.flatMap((key) => {
      try {
        return this.#nameRecordAt(key)?.name ?? [];
      } catch (error) {
        this.outcome.fail(`${BUNDLES_FOLDER}/${key}`, error);
        return [];
      }
    });
    return names.filter((name) => scope === undefined || name.startsWith(`${scope}/`));
  }

  read(name: string): HeldName | undefined {
    const record = this.#nameRecordAt(keyOf(name));
    if (!record) return undefined;
    const versions = new Map(this.#versionsOf(name).map((held) => [held.version, held]));
    // A name with no version yet still has its access, which the first version must not widen.
    return {
      versions: [...versions.keys()],
      tags: new Map([...record.tags].filter(([, version]) => versions.has(version))),
      describe: (version) => versions.get(version) ?? readVersionRecord(this.#fileOf({ name, version }, ".json"), name),
      audience: () => record.access,
    };
  }

  open(held: HeldVersion): AsyncIterable<Uint8Array> {
    const path = this.#fileOf(held, ".tgz");
    if (sizeOfPlain("file", path) === undefined) throw missingFile(path);
    return createReadStream(path);
  }

  provenance(held: HeldVersion): JsonObject {
    return readRecord(this.#fileOf(held, ".provenance.json")).object();
  }

  async whileWriting(work: () => Promise<void>, signal: AbortSignal | undefined): Promise<void> {
    const { label, onWait } = this;
    try {
      mkdirSync(label, { recursive: true });
      await new FileLock(label, ".lock", `write to ${label}`).run(
        ({ confirm }) => {
          this.#confirmLock = confirm;
          for (const draft of ownedIn(label).abandoned) removeFile(draft);
          const path = join(label, FORMAT_FILE);
          if (!existsSync(path)) this.#write(path, { format: FOLDER_FORMAT });
          return work();
        },
        { signal, onWait },
      );
    } catch (cause) {
      throw asFileFailure(cause, `write to ${label}`);
    }
  }

  audienceFor(audience: Audience): Audience {
    return audience;
  }

  add(arrival: Arrival): boolean {
    const { held, tarball, provenance, audience, tags } = arrival;
    const { name, version } = held;
    const path = this.#fileOf(held, ".json");
    if (existsSync(path) && readVersionRecord(path, name).hashes[0] !== tarball.integrity)
      throw new RookeryError("VERSION_TAKEN", `${this.label} has ${idOf(held)} with other bytes`);
    const record = this.#nameRecordAt(keyOf(name));
    mkdirSync(this.#folderOf(name), { recursive: true });
    if (!record || isWider(record.access, audience)) this.narrow(name, audience);
    renamePath(tarball.path, this.#fileOf(held, ".tgz"));
    if (provenance) this.#write(this.#fileOf(held, ".provenance.json"), provenance);
    this.#write(path, versionRecordOf(arrival));
    for (const tag of tags) this.setTag(name, tag, version);
    return true;
  }

  setTag(name: string, tag: string, version: string): void {
    const record = readNameRecord(join(this.#folderOf(name), NAME_FILE), keyOf(name));
    this.#writeName({ ...record, tags: new Map([...record.tags, [tag, version]]) });
  }

  deprecate(name: string, version: string, deprecated: string): void {
    const path = this.#fileOf({ name, version }, ".json");
    this.#write(path, { ...readRecord(path).object(), deprecated });
  }

  narrow(name: string, access: Audience): void {
    this.#writeName({ name, access, tags: this.#nameRecordAt(keyOf(name))?.tags ?? new Map() });
  }

  close(): void {
    this.#confirmLock = undefined;
  }

  #nameRecordAt(key: string): NameRecord | undefined {
    const folder = join(this.label, BUNDLES_FOLDER, key);
    // A killed run may have left the folder empty.
    const isThere = sizeOfPlain("folder", folder) !== undefined && entriesOf(folder).length > 0;
    return isThere ? readNameRecord(join(folder, NAME_FILE), key) : undefined;
  }

  /** As a target it lacks a version whose tarball is lost or cut short, so that the next copy mends it. */
  #versionsOf(name: string): CarriedVersion[] {
    const folder = this.#folderOf(name);
    const files = entriesOf(folder).filter((entry) => entry.endsWith(".json") && KEY.test(entry.slice(0, -5)));
    return files.flatMap((file) => {
      try {
        const held = readVersionRecord(join(folder, file), name);
        return this.side === "from" || sizeOfPlain("file", this.#fileOf(held, ".tgz")) === held.bytes ? held : [];
      } catch (error) {
        this.outcome.fail(`${BUNDLES_FOLDER}/${keyOf(name)}/${file}`, error);
        return [];
      }
    });
  }

  #folderOf(name: string): string {
    return join(this.label, BUNDLES_FOLDER, keyOf(name));
  }

  #fileOf({ name, version }: VersionName, ending: string): string {
    return join(this.#folderOf(name), keyOf(version) + ending);
  }

  #writeName({ name, access, tags }: NameRecord): void {
    this.#write(join(this.#folderOf(name), NAME_FILE), { name, access, tags: Object.fromEntries(tags) });
  }

  /** Drafts are at the top, where the next run finds those of a killed one. */
  #write(path: string, json: object): void {
    this.#confirmLock?.();
    replaceFile(path, `${JSON.stringify(json, undefined, 2)}\n`, { draft: join(this.label, ownedName()), flush: true });
  }
}
