// Edits a workspace's settings where they stand: in the root's manifest, or in pnpm-workspace.yaml.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { isPnpmWithoutFields } from "../../../configuration/foreign/package-manager.js";
import { PNPM_WORKSPACE, readPnpmWorkspace } from "../../../configuration/workspace-root.js";
import type { InstallPlan } from "../install.js";
import type { OpenWorkspace } from "../open.js";
import { readPolicy } from "../policy/read.js";
import type { Workspace } from "../workspace/workspace.js";
import { withEdits } from "./edits.js";
import { ManifestFile } from "./manifest-file.js";
import { changeOfYaml, valueAt, type YamlEdit } from "./yaml-edit.js";

export interface SettingPlace {
  readonly file: "package.json" | typeof PNPM_WORKSPACE;
  readonly keys: readonly string[];
}

export type SettingEdit = SettingPlace & YamlEdit;

export function inManifest(...keys: string[]): SettingPlace {
  return { file: "package.json", keys };
}

/** The places in which pnpm reads a key, the stronger first. */
export function pnpmPlaces(workspace: Workspace, key: string): SettingPlace[] {
  const inFile = { file: PNPM_WORKSPACE, keys: [key] } as const;
  const isFieldRead = settingAt(workspace, inFile) === undefined && !isPnpmWithoutFields(workspace.packageManager);
  return isFieldRead ? [inFile, inManifest("pnpm", key)] : [inFile];
}

/** pnpm's root needs none, and then has no `rookery` field either. */
export function hasRootManifest({ root }: Workspace): boolean {
  return existsSync(join(root.folder, "package.json"));
}

export function settingAt({ root, reads }: Workspace, { file, keys }: SettingPlace): unknown {
  return valueAt(file === PNPM_WORKSPACE ? readPnpmWorkspace(root.folder, reads) : root.manifest.json, keys);
}

/** The plan that saves these edits, with the policy as it is read once they are saved. */
export async function planWithSettings(
  { workspace: opened, context }: OpenWorkspace,
  edits: readonly SettingEdit[],
): Promise<Required<Pick<InstallPlan, "changes" | "policy">> & { workspace: Workspace }> {
  const [ofYaml, ofManifest] = [PNPM_WORKSPACE, "package.json"].map((name) =>
    edits.filter(({ file }) => file === name),
  );
  const yaml = ofYaml?.length ? changeOfYaml(join(opened.folder, PNPM_WORKSPACE), ofYaml) : undefined;
  const manifest = ofManifest?.length
    ? ofManifest.reduce(withSetting, await ManifestFile.of(opened.root.manifest, context.limits))
    : undefined;

  const workspace = withEdits(opened, new Map(manifest && [[opened.root, manifest]]));
  if (yaml) workspace.reads.stage(yaml.path, yaml.content);
  const policy = readPolicy(workspace.root, workspace.reads);
  return {
    workspace: workspace.withPolicy(policy),
    policy,
    changes: () => [yaml ?? [], manifest?.change ?? []].flat(),
  };
}

function withSetting(file: ManifestFile, edit: SettingEdit): ManifestFile {
  const [parents, key] = [edit.keys.slice(0, -1), edit.keys.at(-1) ?? ""];
  return "item" in edit ? file.withItem(parents, key, edit.item) : file.withValue(parents, key, edit.value);
}
