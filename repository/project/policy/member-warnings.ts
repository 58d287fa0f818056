import { posix } from "node:path";
import { isJsonObject, type JsonObject } from "../../../bundle/json.js";
import { ignoredEntriesIn } from "../../../bundle/npm-dependencies.js";
import { ROOT_KEYS } from "../../../bundle/rookery-field.js";
import { type Member, ROOT_PATH } from "../workspace/member.js";
import { warningOf } from "./context.js";

const THEIR_ROOT_FIELDS = ["overrides", "resolutions", "pnpm", "patchedDependencies", "trustedDependencies"];

/** Warnings for the settings in a member's manifest that are not obeyed. `Policy.warnings` includes the root's. */
export function warningsOfMember({ path, linkedBy, manifest: { json } }: Member): string[] {
  const { dependenciesMeta, installConfig, workspaces, flat } = json;
  const keys = Object.entries(isJsonObject(dependenciesMeta) ? dependenciesMeta : {})
    .filter(([, meta]) => isJsonObject(meta) && meta.injected === true)
    .map(([name]) => `dependenciesMeta.${name}.injected`);
  if (isJsonObject(installConfig)) {
    if ((installConfig.hoistingLimits ?? "none") !== "none") keys.push("installConfig.hoistingLimits");
    if (installConfig.pnp === true) keys.push("installConfig.pnp");
  }
  if (isJsonObject(workspaces) && [workspaces.nohoist ?? []].flat().length > 0) keys.push("workspaces.nohoist");
  if (flat === true) keys.push("flat");
  const originOf = (key: string): string => `${posix.join(path, "package.json")}: ${key}`;
  const misplaced = path === ROOT_PATH || linkedBy ? [] : rootSettingsIn(json);
  return [
    ...ignoredEntriesIn(json, !linkedBy).map(originOf),
    ...keys.map((key) => warningOf(originOf(key))),
    ...misplaced.map((key) => warningOf(originOf(key), "counts only in the root, and is ignored")),
  ];
}

function rootSettingsIn(json: JsonObject): string[] {
  const ours = Object.keys(isJsonObject(json.rookery) ? json.rookery : {}).filter((key) => ROOT_KEYS.includes(key));
  return [...THEIR_ROOT_FIELDS.filter((field) => Object.hasOwn(json, field)), ...ours.map((key) => `rookery.${key}`)];
}
