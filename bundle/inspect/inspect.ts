import { type ArchiveFile, type ArchiveOptions, walkArchive } from "../archive/walk.js";
import { asFileFailure, quote } from "../errors.js";
import { Hasher, type Integrity } from "../integrity.js";
import { BundleFiles, type ModuleFormat, readFacts } from "./contents.js";
import { type EntryFile, findEntries } from "./entry-points.js";
import type { Finding } from "./findings.js";
import { installScriptsOf } from "./install-scripts.js";
import { type ModuleImport, prepareLexers } from "./lex.js";
import { checkModules } from "./module-checks.js";

export interface EntryPoint extends EntryFile {
  /** Undefined for a file that is not JavaScript. */
  readonly format: ModuleFormat | undefined;
  /** The exported names that static analysis finds. */
  readonly exports: readonly string[];
}

export interface InspectedModule {
  readonly path: string;
  readonly format: ModuleFormat;
  readonly imports: readonly ModuleImport[];
}

/** What a bundle holds and what is wrong with it, as plain data. */
export interface Inspection {
  readonly id: string;
  readonly integrity: string;
  readonly packedBytes: number;
  readonly unpackedBytes: number;
  /** Sorted by path. */
  readonly files: readonly ArchiveFile[];
  /** The files that are too large to read, of which only the names were checked. */
  readonly unread: readonly string[];
  readonly entryPoints: readonly EntryPoint[];
  readonly modules: readonly InspectedModule[];
  /** Where each task is, as `./file.js#export`. */
  readonly tasks: Readonly<Record<string, string>>;
  /** Each command that an install would run, by its event. */
  readonly installScripts: Readonly<Record<string, string>>;
  readonly findings: readonly Finding[];
}

export interface InspectOptions extends ArchiveOptions {
  /** The hash that the tarball must have. */
  readonly integrity?: Integrity | undefined;
}

/** Describes and checks a tarball in one pass, with one file in memory at a time. It runs and writes nothing. */
export async function inspectArchive(
  open: () => AsyncIterable<Uint8Array> | Promise<AsyncIterable<Uint8Array>>,
  options: InspectOptions,
): Promise<Inspection> {
  await prepareLexers();
  const hasher = new Hasher(options.integrity?.algorithm);
  const walked = await walkArchive(hasher.watch(await open()), options, readFacts).catch((error: unknown) => {
    throw asFileFailure(error, `read ${options.origin}`);
  });
  const integrity = hasher.digest();
  options.integrity?.check(integrity, options.origin);

  const { manifest, packedBytes } = walked;
  const files = walked.files.map(({ file }) => file);
  const contents = new BundleFiles(new Map(walked.files.map(({ file, kept }) => [file.path, kept])));
  const facts = [...contents.files];
  const { entries, findings } = findEntries(manifest, contents);
  const secrets = facts.flatMap(([path, { secret }]): Finding[] =>
    secret ? [{ kind: "secret", path, message: `${quote(path)} ${secret}` }] : [],
  );
  return {
    id: manifest.id.toString(),
    integrity: integrity.toString(),
    packedBytes,
    unpackedBytes: files.reduce((sum, { size }) => sum + size, 0),
    files,
    unread: facts.filter(([, { tooLarge }]) => tooLarge).map(([path]) => path),
    entryPoints: entries.map((entry) => ({
      ...entry,
      format: contents.files.get(entry.path)?.source && contents.formatOf(entry.path),
      exports: contents.exportsOf(entry.path),
    })),
    modules: facts.flatMap(([path, { source }]) =>
      source ? { path, format: contents.formatOf(path), imports: source.imports } : [],
    ),
    tasks: Object.fromEntries(manifest.rookery.tasks),
    installScripts: installScriptsOf(manifest, files),
    findings: [...findings, ...secrets, ...checkModules(manifest, contents, entries)],
  };
}
