// Chooses the setting in which a bundle's scripts are allowed, and spells the entry as that setting's manager does.
import { splitAtVersion } from "../../../bundle/identifier.js";
import { isJsonObject } from "../../../bundle/json.js";
import { PNPM_WORKSPACE } from "../../../configuration/workspace-root.js";
import type { Workspace } from "../workspace/workspace.js";
import { hasRootManifest, inManifest, pnpmPlaces, settingAt, type SettingEdit, type SettingPlace } from "./settings.js";

/** `setting` has the keys of the whole list or mapping. */
export type PermissionEdit = SettingEdit & { readonly setting: readonly string[] };

/** Adds `entry`, for the bundle `name`, to the first such setting that the workspace has. By default to our own. */
export function permissionEdit(workspace: Workspace, name: string, entry: string, isDenied: boolean): PermissionEdit {
  const isLocator = splitAtVersion(entry)[0] !== name;
  const forPnpm = isLocator ? `${name}@${entry}` : entry;
  const ours = asItem(inManifest("rookery", "allowScripts"), entry);
  const yarns = inManifest("dependenciesMeta");
  const candidates = [
    ours,
    ...pnpmPlaces(workspace, "allowBuilds").map((place) => asSwitch(place, forPnpm)),
    ...pnpmPlaces(workspace, "onlyBuiltDependencies").map((place) => asItem(place, forPnpm)),
    asSwitch(inManifest("allowScripts"), entry),
    // Bun and Yarn take no locator, and Bun no version.
    ...(entry === name ? [asItem(inManifest("trustedDependencies"), entry)] : []),
    ...(!isLocator && saysWhatIsBuilt(settingAt(workspace, yarns)) ? [asSwitch(yarns, entry, "built")] : []),
  ];
  // A denial is turned around where it stands. One that is no switch can only be overruled, and only by our own list.
  const fitting = isDenied
    ? candidates.find((edit) => settingAt(workspace, edit) === false)
    : candidates.find(({ file, setting: keys }) => settingAt(workspace, { file, keys }) !== undefined);
  if (fitting) return fitting;
  return hasRootManifest(workspace) ? ours : asSwitch({ file: PNPM_WORKSPACE, keys: ["allowBuilds"] }, forPnpm);
}

function asItem(place: SettingPlace, item: string): PermissionEdit {
  return { ...place, item, setting: place.keys };
}

function asSwitch({ file, keys }: SettingPlace, ...path: string[]): PermissionEdit {
  return { file, keys: [...keys, ...path], value: true, setting: keys };
}

function saysWhatIsBuilt(metas: unknown): boolean {
  return isJsonObject(metas) && Object.values(metas).some((meta) => isJsonObject(meta) && "built" in meta);
}
