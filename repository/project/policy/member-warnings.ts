import { posix } from "node:path";
import { isJsonObject } from "../../../bundle/json.js";
import type { Member } from "../workspace/member.js";
import { warningOf } from "./source.js";

/** The settings that any member's manifest may hold, and that are not obeyed. A policy has those of the root. */
export function warningsOfMember({ path, manifest: { json } }: Member): string[] {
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
  return keys.map((key) => warningOf(`${posix.join(path, "package.json")}: ${key}`));
}
