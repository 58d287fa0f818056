import type { JsonObject } from "../../bundle/json.js";
import type { Limits } from "../../bundle/limits.js";
import { Manifest } from "../../bundle/manifest.js";
import { readTarget } from "../../bundle/npm-dependencies.js";
import type { ExternalBundle, WorkspaceSource } from "../../resolver/model/workspace-source.js";
import type { ResolveRequest } from "./request.js";

/** A client's workspace, whose members are known by their positions and depend only on stored bundles. */
export function workspaceOf(
  root: JsonObject,
  { members, addPeers }: NonNullable<ResolveRequest["workspace"]>,
  limits: Limits,
): WorkspaceSource {
  const projectAt = (path: string, json: JsonObject): ExternalBundle => ({
    manifest: Manifest.ofProject(json, { limits }),
    locator: { type: "link", path },
    folder: path,
  });
  return {
    root: projectAt(".", root),
    members: new Map(members.map((json, at) => [`${at}`, { ...projectAt(`${at}`, json), member: `member ${at}` }])),
    overrides: [],
    addPeers,
    dependenciesOf: (manifest) => manifest.dependencies,
    targetOf: readTarget,
    externalFor: () => undefined,
  };
}
