// A script that is asked for by its name, as `$npm_execpath run build` does from another script.
import { constants } from "node:os";
import { join } from "node:path";
import { messageOf, RookeryError } from "../../../bundle/errors.js";
import { decodeText, isJsonObject, type JsonObject, ownField } from "../../../bundle/json.js";
import { readWholeFile } from "../../../bundle/whole-file.js";
import { projectFolderOf } from "../../../configuration/workspace-root.js";
import type { RunOptions } from "../../options.js";
import { installedOverlayAt, OVERLAY_IS_INSTALLED, OVERLAY_IS_NOT_INSTALLED } from "../up-to-date.js";

const DEPENDENCY_FIELDS = ["dependencies", "devDependencies", "optionalDependencies", "peerDependencies"];

interface NamedScript {
  readonly name: string;
  readonly folder: string;
  readonly manifest: JsonObject;
}

/** The nearest project's script of that name, unless the name means a bundle: the project depends on it. */
export function findScript(name: string, cwd: string): NamedScript | undefined {
  // The script itself may be `rookery run NAME`.
  if (process.env.npm_lifecycle_event === name) return undefined;
  const folder = projectFolderOf(cwd);
  const manifest = manifestIn(folder);
  const declared = DEPENDENCY_FIELDS.map((field) => fieldOf(manifest, field));
  declared.push(fieldOf(fieldOf(manifest, "rookery"), "dependencies"));
  const hasName = (names: unknown): boolean => fieldOf(names, name) !== undefined;
  return hasName(manifest.scripts) && !declared.some(hasName) ? { name, folder, manifest } : undefined;
}

/** Runs it with its `pre` and `post`, on this process's standard streams. Returns the exit status. */
export async function runNamedScript(
  { name, folder, manifest }: NamedScript,
  args: string[],
  { overlay, onWarning }: Pick<RunOptions, "overlay" | "onWarning"> = {},
): Promise<number> {
  if (overlay) onWarning?.(OVERLAY_IS_NOT_INSTALLED);
  else if (installedOverlayAt(folder)) onWarning?.(OVERLAY_IS_INSTALLED);
  const [{ default: run }, { managerVariables }] = await Promise.all([
    import("@npmcli/run-script"),
    import("../../layout/install-scripts.js"),
  ]);
  const events = [`pre${name}`, name, `post${name}`].filter((event) => fieldOf(manifest.scripts, event));
  const how = { path: folder, pkg: manifest, env: managerVariables(), stdio: "inherit" } as const;
  try {
    for (const event of events) await run({ ...how, event, args: event === name ? args : [] });
    return 0;
  } catch (cause) {
    const { code, signal } = cause as { code?: unknown; signal?: NodeJS.Signals | null };
    if (signal) return 128 + constants.signals[signal];
    if (typeof code === "number") return code;
    throw new RookeryError("NOT_RUNNABLE", `Cannot start the script ${name}: ${messageOf(cause)}`, { cause });
  }
}

/** Empty if there is no readable package.json, since `run` also works outside a project. */
function manifestIn(folder: string): JsonObject {
  try {
    const json: unknown = JSON.parse(decodeText(readWholeFile(join(folder, "package.json"))));
    return isJsonObject(json) ? json : {};
  } catch {
    return {};
  }
}

function fieldOf(value: unknown, key: string): unknown {
  return isJsonObject(value) ? ownField(value, key) : undefined;
}
