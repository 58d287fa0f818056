// Lists what changes between two versions in what is installed or run, and in who stands behind it.
import { isJsonObject, type JsonObject } from "../../../../../bundle/json.js";
import { installScriptsOf } from "../../../../../bundle/inspect/install-scripts.js";
import type { FoundVersion } from "../../../bundle/find.js";
import { originOf, type VersionOrigin } from "../../../bundle/origin.js";
import type { IndexedFile } from "../../archive.js";
import { pair } from "../changes.js";
import { type Declarations, INSTALL_FILE, INSTALL_SCRIPT, NATIVE_CODE, STARTED_SCRIPT } from "./declarations.js";
import { COMMAND, declaredIn, type DeclaredValues, DEPENDENCY_KINDS, INSTALL_SETTING, OTHER_FIELD } from "./fields.js";

const ONLY_IN_METADATA = "In the metadata, but not so in the tarball";

/** For the kinds that a reviewer must not miss, what a new or changed entry means. They are listed first. */
const WARNINGS = new Map([
  [INSTALL_SCRIPT, "An install script is new or has changed."],
  [STARTED_SCRIPT, "A script that an install script starts is new or has changed."],
  [INSTALL_FILE, "A file that an install script uses is new or has changed."],
  [INSTALL_SETTING, "A setting that install scripts read is new or has changed."],
  [NATIVE_CODE, "Native code, which no diff can show, is new or has changed."],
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
  const all = [
    ...originChanges(originOf(older), originOf(newer)),
    ...changed(valuesOf(older), valuesOf(newer), (value) => value),
    ...changed(filesOf(older), filesOf(newer), ({ digest }) => digest),
  ];
  const hasInstallScript = Boolean(newer.declarations.values.get(INSTALL_SCRIPT)?.size);
  const entries = all
    .filter(({ kind }) => kind !== OTHER_FIELD)
    .map((entry) => (entry.kind === INSTALL_SETTING && !hasInstallScript ? { ...entry, warning: undefined } : entry));
  const others = all.filter(({ kind }) => kind === OTHER_FIELD).map(({ name }) => name);
  return {
    entries: [...entries.filter(({ warning }) => warning), ...entries.filter(({ warning }) => !warning)],
    // The last two are derived from what is listed already.
    otherFields: others.filter((field) => !["version", "hasInstallScript", "_hasShrinkwrap"].includes(field)),
    hasInstallScript,
  };
}

function changed<Value extends string | IndexedFile>(
  older: ReadonlyMap<string, ReadonlyMap<string, Value>>,
  newer: ReadonlyMap<string, ReadonlyMap<string, Value>>,
  identityOf: (value: Value) => string,
): SummaryEntry[] {
  return [...newer].flatMap(([kind, values]) =>
    pair(older.get(kind) ?? new Map<string, Value>(), values).flatMap(([name, before, after]) => {
      if (before !== undefined && after !== undefined && identityOf(before) === identityOf(after)) return [];
      return { kind, name, before, after, warning: after === undefined ? undefined : WARNINGS.get(kind) };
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
  const listed = new Map([
    ...declaredIn(json),
    [INSTALL_SCRIPT, new Map(Object.entries(installScriptsOf({ json }, [])))],
  ]);
  // npm copies optional dependencies among the others, and does not always tidy the path of a command.
  const isPacked = (kind: string, name: string, value: string): boolean =>
    [kind, DEPENDENCY_KINDS[2]].some((place) => tidy(packed.get(place)?.get(name)) === tidy(value));
  const tidy = (value: string | undefined): string | undefined => value?.trim().replace(/^\.\//, "");
  const kinds = [INSTALL_SCRIPT, ...DEPENDENCY_KINDS, ...(isJsonObject(json.bin) ? [COMMAND] : [])];
  return new Map(
    kinds.flatMap((kind) =>
      [...(listed.get(kind) ?? [])].flatMap(([name, value]) =>
        isPacked(kind, name, value) ? [] : [[`${kind} ${name}`, value] as const],
      ),
    ),
  );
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
