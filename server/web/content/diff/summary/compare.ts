// Lists what changes between two versions in what is installed or run, and in who stands behind it.
import type { FoundVersion } from "../../../bundle/find.js";
import { originOf, type VersionOrigin } from "../../../bundle/origin.js";
import type { IndexedFile } from "../../archive.js";
import { type FileChange, pair } from "../changes.js";
import { BUNDLED_PACKAGE, type Declarations, INSTALL_FILE, INSTALL_SCRIPT, STARTED_SCRIPT } from "./declarations.js";
import { type DeclaredValues, INSTALL_SETTING, OTHER_FIELD } from "./fields.js";
import { BUNDLED_FILE, NAMESAKE, NATIVE_CODE, notableAmong, POSSIBLE_INSTALL_FILE } from "./file-kinds.js";
import { onlyInMetadata } from "./metadata.js";

const ONLY_IN_METADATA = "In the metadata, but not so in the tarball";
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
  readonly isPublisherKnown: boolean;
}

export function summarize(older: Reviewed, newer: Reviewed, changes: readonly FileChange[]): VersionSummary {
  const origin = originOf(newer);
  const declared = [
    ...originChanges(originOf(older), origin),
    ...changed(valuesOf(older), valuesOf(newer), (value) => value),
    ...changed(filesOf(older), filesOf(newer), identityOfFile),
  ];
  const all = [...declared, ...undeclaredChanges(changes, newer, declared)];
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
    isPublisherKnown: origin.publisher !== "",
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

function undeclaredChanges(
  changes: readonly FileChange[],
  newer: Reviewed,
  declared: readonly SummaryEntry[],
): SummaryEntry[] {
  const namesOf = (wanted: string): Set<string> =>
    new Set(declared.flatMap(({ kind, name }) => (kind === wanted ? name : [])));
  const { files, declarations } = newer;
  return notableAmong(changes, {
    files,
    mayUseAnyFile: declarations.mayUseAnyFile,
    listed: { packages: namesOf(BUNDLED_PACKAGE), installFiles: namesOf(INSTALL_FILE) },
  }).map(([kind, { path, before, after }]) => entryOf(kind, path, before, after));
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
