// Finds where a version's metadata and its tarball disagree. An upstream may list whatever the publisher claimed.
import { installScriptsOf } from "../../../../../bundle/inspect/install-scripts.js";
import { isJsonObject, type JsonObject } from "../../../../../bundle/json.js";
import { pair } from "../changes.js";
import { INSTALL_SCRIPT } from "./declarations.js";
import { COMMAND, declaredIn, type DeclaredValues, DEPENDENCY_KINDS, PEER_META, PLATFORM } from "./fields.js";

/** What an installer reads in the metadata alone, so that leaving it out there matters too. */
const RESOLVED_KINDS: readonly string[] = [...DEPENDENCY_KINDS, PEER_META, PLATFORM];
const NONE: ReadonlyMap<string, string> = new Map();

/** The metadata's values, by kind and name. */
export function onlyInMetadata(json: JsonObject, packed: DeclaredValues): Map<string, string> {
  const scripts = new Map(Object.entries(installScriptsOf({ json }, [])));
  const listed = new Map([...declaredIn(json), [INSTALL_SCRIPT, scripts]]);
  const [required, , optional] = DEPENDENCY_KINDS;
  const differences = new Map<string, string>();
  for (const kind of [INSTALL_SCRIPT, ...RESOLVED_KINDS, ...(isJsonObject(json.bin) ? [COMMAND] : [])]) {
    for (const [name, inTarball, inMetadata] of pair(packed.get(kind) ?? NONE, listed.get(kind) ?? NONE)) {
      // npm copies optional dependencies among the others, where they count for nothing.
      if (kind === required && listed.get(optional)?.has(name)) continue;
      if (inMetadata === undefined && !RESOLVED_KINDS.includes(kind)) continue;
      if (tidy(inTarball) !== tidy(inMetadata)) differences.set(`${kind} ${name}`, inMetadata ?? "left out");
    }
  }
  return differences;
}

/** npm does not always tidy the path of a command. */
function tidy(value: string | undefined): string | undefined {
  return value?.trim().replace(/^\.\//, "");
}
