// bunfig.toml's `[install]`, and Bun's fields of `package.json`.
import { join } from "node:path";
import type { Field } from "../../../bundle/field.js";
import { isJsonObject } from "../../../bundle/json.js";
import { BUNFIG, parseBunfig, userBunfigOf } from "../../../configuration/foreign/formats.js";
import { type OtherKeys, type PartialPolicy, type PolicyContext, Section, type Warn } from "./context.js";
import { readCatalogs, readHoisting, readPatches, readScriptList } from "./rules.js";
import { readAgeIn, readChoice, readFlag, readNegatedFlag, readSavePrefix, readSelectors } from "./values.js";

const BUN_KEYS: OtherKeys = {
  unsupported: { dryRun: [false], frozenLockfile: [false], lockfile: [true, "yarn"], offline: [false], security: [] },
  // The keys of the first line are obeyed in `configuration/foreign/`, with the registries.
  harmless: `registry scopes ca cafile
    auto cache concurrentScripts globalBinDir globalDir globalStore logLevel prefer saveTextLockfile`,
};

export function readBun({ root, manifest, reads, env, packageManager, warn }: PolicyContext): PartialPolicy[] {
  const bunfig = (path: string, name: string): PartialPolicy => {
    const text = reads.text(path);
    return text === undefined ? {} : readInstall(new Section(parseBunfig(text, name).get("install")?.entries()), warn);
  };
  const catalogsIn = (field: Field | undefined): PartialPolicy =>
    field && isJsonObject(field.value) ? { catalogs: readCatalogs(field.get("catalog"), field.get("catalogs")) } : {};
  return [
    catalogsIn(manifest.get("workspaces")),
    {
      ...catalogsIn(manifest),
      patches: readPatches(manifest.get("patchedDependencies"), root.folder),
      allowScripts: readScriptList(manifest.get("trustedDependencies"), warn),
    },
    bunfig(join(root.folder, BUNFIG), BUNFIG),
    packageManager?.name === "bun" ? bunfig(userBunfigOf(env), userBunfigOf(env)) : {},
  ];
}

function readInstall(section: Section, warn: Warn): PartialPolicy {
  const [production, withoutDev] = [readFlag(section.get("production")), readNegatedFlag(section.get("dev"))];
  const policy: PartialPolicy = {
    ...readHoisting(section),
    addPeers: readFlag(section.get("peer")),
    linkMembers: readFlag(section.get("linkWorkspacePackages")) === false ? "none" : undefined,
    ignoreScripts: readFlag(section.get("ignoreScripts")),
    minimumAgeMs: readAgeIn("seconds", section.get("minimumReleaseAge")),
    ageExceptions: readSelectors(section.get("minimumReleaseAgeExcludes")),
    layout: readChoice(section.get("linker"), { isolated: "linked", hoisted: "hoisted" }, warn),
    savePrefix: readSavePrefix(undefined, section.get("exact"), warn),
    omitDev: production ? true : (withoutDev ?? production),
    omitOptional: readNegatedFlag(section.get("optional")),
  };
  section.warnOfUnread(warn, BUN_KEYS);
  return policy;
}
