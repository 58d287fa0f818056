import { existsSync, realpathSync } from "node:fs";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import type { Limits } from "../../../bundle/limits.js";
import { Accounts } from "../../accounts/accounts.js";
import { Catalog } from "../../catalog/catalog.js";
import { NoCatalog } from "../../catalog/migrations.js";
import { isBucket } from "../../settings/places.js";
import { readLimits } from "../../settings/settings.js";
import { objectSource } from "../../settings/sources.js";
import type { ServerState } from "../../state.js";
import { type OperationOptions, type StateLocation, withState } from "../operation.js";
import { findHtpasswd, importGroup, importUsers, readHtpasswd } from "./accounts.js";
import { readMetadata } from "./metadata.js";
import { type ImportRun, PackageImport } from "./package.js";
import { attempt, type ImportReport, invalidSource } from "./report.js";
import { METADATA_FILE, type PackageFolder, StorageFolder } from "./storage-folder.js";

export interface VerdaccioImportOptions {
  /** The file of users. By default it is looked for where Verdaccio usually has it. */
  readonly htpasswd?: string | undefined;
  /** Checks all and reports the same, but writes nothing. */
  readonly dryRun?: boolean | undefined;
  /** Bounds on what a tarball may hold, as a server has them. */
  readonly limits?: Partial<Limits> | undefined;
  readonly onWarning?: OperationOptions["onWarning"];
}

/** Takes over the packages and users of a Verdaccio storage folder. What cannot be taken is listed in the report. */
export async function importVerdaccio(
  location: StateLocation,
  folder: string,
  options: VerdaccioImportOptions = {},
): Promise<ImportReport> {
  const { dryRun = false, onWarning } = options;
  const limits = readLimits([objectSource({ limits: options.limits }, "options")]);
  const storage = await StorageFolder.open(folder);
  checkOutside(storage, location);
  const htpasswd = options.htpasswd ?? findHtpasswd(resolve(folder)) ?? findHtpasswd(storage.root);
  const users = htpasswd === undefined ? undefined : await readHtpasswd(htpasswd);

  async function importInto({ database, blobs }: ServerState): Promise<ImportReport> {
    const leftOut = [...(users?.malformed ?? [])];
    const report: ImportReport = {
      dryRun,
      htpasswd: htpasswd === undefined ? null : resolve(htpasswd),
      group: await importGroup(database, { dryRun, leftOut }),
      imported: { bundles: 0, versions: 0, tags: 0, deprecations: 0, users: 0 },
      alreadyHere: { versions: 0, users: 0 },
      cached: [],
      leftOut,
    };
    if (users) await importUsers(database, report, users.hashes);
    const accounts = new Accounts(database);
    const catalog = new Catalog(database);
    await importPackages({ accounts, blobs, catalog, database, limits, report, storage });
    return report;
  }
  return dryRun
    ? withStateOrEmpty(location, options, importInto)
    : withState(location, { create: true, onWarning }, importInto);
}

async function importPackages(run: ImportRun): Promise<void> {
  const { report, storage } = run;
  const unseen = await storage.publishedNames(report);
  const foldersByName = new Map<string, string>();

  async function importFolder(folder: PackageFolder): Promise<void> {
    const { name, path, tarballs } = folder;
    const isListed = unseen.delete(name);
    const source = readMetadata(name, await storage.readJson(`${path}/${METADATA_FILE}`), isListed);
    const { versions, cached } = source;
    if (versions.length === 0 && cached.length > 0) {
      report.cached.push(name);
      return;
    }
    if (versions.length > 0) {
      const twin = foldersByName.get(name.toLowerCase());
      if (twin !== undefined) throw invalidSource(`The folder ${twin} has the same name, letter case aside`);
      foldersByName.set(name.toLowerCase(), path);
      await new PackageImport(run, folder, source).import();
    }
    if (cached.length > 0) {
      const reason = `${cached.length} came from an uplink, and Rookery does not mix an upstream's versions with its own`;
      report.leftOut.push({ subject: `cached versions of ${name}`, reason });
    }
    const listed = new Set([...versions, ...cached].map(({ file }) => file));
    for (const file of tarballs.filter((tarball) => !listed.has(tarball))) {
      report.leftOut.push({ subject: `${path}/${file}`, reason: "No metadata lists this tarball" });
    }
  }

  for await (const folder of storage.packages(report)) await attempt(report, folder.path, () => importFolder(folder));
  for (const subject of unseen) {
    report.leftOut.push({ subject, reason: "Verdaccio lists it as published, but the storage has no files of it" });
  }
}

/** A dry run makes no catalog. Where there is none yet, it asks an empty one. */
async function withStateOrEmpty<Result>(
  location: StateLocation,
  { onWarning }: VerdaccioImportOptions,
  work: (state: ServerState) => Promise<Result>,
): Promise<Result> {
  try {
    return await withState(location, { create: false, onWarning }, work);
  } catch (error) {
    if (!(error instanceof NoCatalog)) throw error;
  }
  const data = await mkdtemp(join(tmpdir(), "rookery-"));
  try {
    return await withState({ data }, { create: true }, work);
  } finally {
    await rm(data, { recursive: true, force: true });
  }
}

function checkOutside(storage: StorageFolder, { data, database, blobs }: StateLocation): void {
  for (const place of [database !== undefined && blobs !== undefined ? undefined : data, blobs]) {
    if (typeof place !== "string" || isBucket(place)) continue;
    let existing = resolve(place);
    while (!existsSync(existing)) existing = dirname(existing);
    if (!storage.contains(realpathSync(existing))) continue;
    throw invalidSource(
      `${place} lies within Verdaccio's storage, which is never changed`,
      "Keep Rookery's state elsewhere.",
    );
  }
}
