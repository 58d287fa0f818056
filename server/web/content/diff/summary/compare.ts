// Lists what changes between two versions in what is installed or run, and in who stands behind it.
import { isJsonObject, type JsonObject } from "../../../../../bundle/json.js";
import { installScriptsOf } from "../../../../../bundle/inspect/install-scripts.js";
import type { FoundVersion } from "../../../bundle/find.js";
import { originOf, type VersionOrigin } from "../../../bundle/origin.js";
import type { IndexedFile } from "../../archive.js";
import { changedFiles, type FileChange, pair } from "../changes.js";
import { BUNDLED_PACKAGE, type Declarations, INSTALL_FILE, INSTALL_SCRIPT, STARTED_SCRIPT } from "./declarations.js";
import {
  COMMAND,
  declaredIn,
  type DeclaredValues,
  DEPENDENCY_KINDS,
  INSTALL_SETTING,
  OTHER_FIELD,
  PEER_META,
  PLATFORM,
} from "./fields.js";
import {
  BUNDLED_FILE,
  isBundled,
  isNative,
  mayRun,
  NAMESAKE,
  namesakesIn,
  NATIVE_CODE,
  POSSIBLE_INSTALL_FILE,
} from "./file-kinds.js";

const ONLY_IN_METADATA = "In the metadata, but not so in the tarball";
/** What an installer reads in the metadata alone, so that leaving it out there matters too. */
const RESOLVED_KINDS: readonly string[] = [...DEPENDENCY_KINDS, PEER_META, PLATFORM];
const PACKAGE_FOLDER = /^(?:node_modules\/(?:@[^/]+\/)?[^/]+\/)+/;
/** There can be thousands of these, so they come last. */
const BULK_KINDS = [BUNDLED_FILE, POSSIBLE_INSTALL_FILE];

/** For the kinds that a reviewer must not miss, what a new or changed entry means. Most are listed first. */
const WARNINGS = new Map([
  [INSTALL_SCRIPT, "An install script is new or has changed."],
  [STARTED_SCRIPT, "A script that an install script starts is new or has changed."],
  [INSTALL_FILE, "A file that an install script uses is new or has changed."],
  [INSTALL_SETTING, "A setting that install scripts read is new or has changed."],
  [NATIVE_CODE, "Native code, which no diff can show, is new or has changed."],
  [NAMESAKE, "Two files differ only in the spelling of their names, so one can replace the other."],
  [BUNDLED_FILE, "Code in node_modules has changed, with no new version of a bundled package."],
  [POSSIBLE_INSTALL_FILE, "An install script picks files without naming them, and some that it may use have changed."],
  [ONLY_IN_METADATA, "The metadata, which installers obey, says something else than the tarball's package.json."],
]);

/** One of the two versions. */
export interface Reviewed extends FoundVersion {
  readonly declarations: Declarations;
  readonly files: readonly IndexedFile[];
}

export interface SummaryEntry {
  readonly kind: string;
  readonly name: string;
  /** A declared value, or for a file that `name` names, the file. */
  readonly before: string | IndexedFile | undefined;
  readonly after: string | IndexedFile | undefined;
  readonly warning: string | undefined;
}

export interface VersionSummary {
  readonly entries: readonly SummaryEntry[];
  /** The other fields of the manifest that differ. */
  readonly otherFields: readonly string[];
  /** Whether the newer version runs anything at install. */
  readonly hasInstallScript: boolean;
}

export function summarize(older: Reviewed, newer: Reviewed): VersionSummary {
  const declared = [
    ...originChanges(originOf(older), originOf(newer)),
    ...changed(valuesOf(older), valuesOf(newer), (value) => value),
    ...changed(filesOf(older), filesOf(newer), identityOfFile),
  ];
  const all = [...declared, ...undeclaredChanges(older, newer, declared)];
  const hasInstallScript = Boolean(newer.declarations.values.get(INSTALL_SCRIPT)?.size);
  const entries = all
    .filter(({ kind }) => kind !== OTHER_FIELD)
    .map((entry) => (entry.kind === INSTALL_SETTING && !hasInstallScript ? { ...entry, warning: undefined } : entry));
  const others = all.filter(({ kind }) => kind === OTHER_FIELD).map(({ name }) => name);
  return {
    entries: entries.toSorted((a, b) => rankOf(a) - rankOf(b)),
    // The last two are derived from what is listed already.
    otherFields: others.filter((field) => !["version", "hasInstallScript", "_hasShrinkwrap"].includes(field)),
    hasInstallScript,
  };
}

function rankOf({ kind, warning }: SummaryEntry): number {
  if (BULK_KINDS.includes(kind)) return 2;
  return warning ? 0 : 1;
}

function entryOf<Value extends SummaryEntry["after"]>(
  kind: string,
  name: string,
  before: Value,
  after: Value,
): SummaryEntry {
  return { kind, name, before, after, warning: after === undefined ? undefined : WARNINGS.get(kind) };
}

/** A script may fail to start a file for as long as it is not executable. */
function identityOfFile({ digest, executable }: IndexedFile): string {
  return `${digest} ${executable}`;
}

/** The changed files that matter though nothing names them. A bundled package's new version stands for its files. */
function undeclaredChanges(older: Reviewed, newer: Reviewed, declared: readonly SummaryEntry[]): SummaryEntry[] {
  const namesOf = (wanted: string): Set<string> =>
    new Set(declared.flatMap(({ kind, name }) => (kind === wanted ? name : [])));
  const [packages, used] = [namesOf(BUNDLED_PACKAGE), namesOf(INSTALL_FILE)];
  const namesakes = namesakesIn(newer.files);
  function kindOf(change: FileChange): string | undefined {
    const { path, after } = change;
    if (isNative(change)) return NATIVE_CODE;
    if (namesakes.has(path)) return NAMESAKE;
    if (used.has(path)) return undefined;
    if (isBundled(path)) return packages.has(PACKAGE_FOLDER.exec(path)?.[0] ?? "") ? undefined : BUNDLED_FILE;
    return after && newer.declarations.mayUseAnyFile && mayRun(path) ? POSSIBLE_INSTALL_FILE : undefined;
  }
  return changedFiles(older.files, newer.files).flatMap((change) => {
    const kind = kindOf(change);
    return kind ? entryOf(kind, change.path, change.before, change.after) : [];
  });
}

function changed<Value extends string | IndexedFile>(
  older: ReadonlyMap<string, ReadonlyMap<string, Value>>,
  newer: ReadonlyMap<string, ReadonlyMap<string, Value>>,
  identityOf: (value: Value) => string,
): SummaryEntry[] {
  return [...newer].flatMap(([kind, values]) =>
    pair(older.get(kind) ?? new Map<string, Value>(), values).flatMap(([name, before, after]) => {
      if (before !== undefined && after !== undefined && identityOf(before) === identityOf(after)) return [];
      return entryOf(kind, name, before, after);
    }),
  );
}

function filesOf({ declarations, files }: Reviewed): Map<string, Map<string, IndexedFile>> {
  return new Map(
    [...declarations.files].map(([kind, paths]) => {
      const wanted = new Set(paths);
      return [kind, new Map(files.filter(({ path }) => wanted.has(path)).map((file) => [file.path, file]))];
    }),
  );
}

function valuesOf({ manifest, declarations: { values } }: Reviewed): DeclaredValues {
  return new Map([...values, [ONLY_IN_METADATA, onlyInMetadata(manifest, values)]]);
}

/** An upstream may list what the publisher claimed, without ever opening the tarball. */
function onlyInMetadata(json: JsonObject, packed: DeclaredValues): Map<string, string> {
  const scripts = new Map(Object.entries(installScriptsOf({ json }, [])));
  const listed = new Map([...declaredIn(json), [INSTALL_SCRIPT, scripts]]);
  const [required, , optional] = DEPENDENCY_KINDS;
  // npm does not always tidy the path of a command.
  const tidy = (value: string | undefined): string | undefined => value?.trim().replace(/^\.\//, "");
  const differences = new Map<string, string>();
  for (const kind of [INSTALL_SCRIPT, ...RESOLVED_KINDS, ...(isJsonObject(json.bin) ? [COMMAND] : [])]) {
    for (const [name, inTarball, inMetadata] of pair(
      packed.get(kind) ?? new Map<string, string>(),
      listed.get(kind) ?? new Map<string, string>(),
    )) {
      // npm copies optional dependencies among the others, where they count for nothing.
      const isCopy = kind === required && listed.get(optional)?.has(name);
      const isMoot = isCopy || (inMetadata === undefined && !RESOLVED_KINDS.includes(kind));
      if (!isMoot && tidy(inTarball) !== tidy(inMetadata)) differences.set(`${kind} ${name}`, inMetadata ?? "left out");
    }
  }
  return differences;
}

function originChanges(older: VersionOrigin, newer: VersionOrigin): SummaryEntry[] {
  const kind = newer.isReported ? "Origin, as the upstream reports it" : "Origin";
  const entry = (name: string, before: string, after: string, warning: string | false): SummaryEntry[] =>
    before === after
      ? []
      : [{ kind, name, before: before || undefined, after: after || undefined, warning: warning || undefined }];
  const [hadProvenance = "", hasProvenance = ""] = [older, newer].map((origin) =>
    origin.hasProvenance ? "attached" : "",
  );
  return [
    ...entry("publisher", older.publisher, newer.publisher, "This version has a different publisher."),
    ...entry(
      "trusted publisher",
      older.job,
      newer.job,
      !newer.job && "This version does not come from a trusted publisher.",
    ),
    ...entry("provenance", hadProvenance, hasProvenance, !hasProvenance && "This version has lost its provenance."),
  ];
}
