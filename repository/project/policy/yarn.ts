// .yarnrc.yml, Yarn 1's .yarnrc, and `dependenciesMeta`.
import { join } from "node:path";
import type { Field } from "../../../bundle/field.js";
import { isJsonObject } from "../../../bundle/json.js";
import {
  CLASSIC_YARNRC,
  homeOf,
  parseClassicYarnrc,
  parseYarnrc,
  YARNRC,
} from "../../../configuration/foreign/formats.js";
import { expandYarnVariables } from "../../../configuration/variables.js";
import { isModernYarn } from "./owner.js";
import { readCatalogs, readExtensions, readScriptSwitches } from "./rules.js";
import { Section } from "./section.js";
import type { PartialPolicy, PolicyContext, Warn } from "./source.js";
import { readAge, readChoice, readFlag, readSavePrefix, readSelectors } from "./values.js";
import { CLASSIC_YARN_KEYS, COMMAND_PLUGIN, YARN_KEYS } from "./yarn-keys.js";

export function readYarn(surroundings: PolicyContext): PartialPolicy[] {
  const { root, manifest, reads, env, owner, warn } = surroundings;
  const modern = (path: string, name: string): PartialPolicy => {
    const text = reads.text(path);
    return text === undefined ? {} : readYarnrc(parseYarnrc(text, name), surroundings);
  };
  const classic = (): PartialPolicy => {
    const text = reads.text(join(root.folder, CLASSIC_YARNRC));
    return text === undefined ? {} : readClassicYarnrc(parseClassicYarnrc(text, CLASSIC_YARNRC), warn);
  };
  const built = (manifest.get("dependenciesMeta")?.entries() ?? []).flatMap(([key, meta]) => {
    const field = meta.get("built");
    return field ? [[key, field] as const] : [];
  });
  const users = join(homeOf(env), YARNRC);
  return [
    readScriptSwitches(built, warn),
    modern(join(root.folder, YARNRC), YARNRC),
    isModernYarn(owner) ? modern(users, users) : classic(),
  ];
}

/** No version of Yarn adds a peer, so its locks lack them. */
export function yarnDefaults({ owner }: PolicyContext): PartialPolicy {
  return owner?.manager === "yarn" ? { addPeers: false } : {};
}

function readYarnrc(file: Field, { env, warn }: PolicyContext): PartialPolicy {
  const expand = (field: Field): Field =>
    typeof field.value === "string" ? field.with(expandYarnVariables(field.value, env).text) : field;
  const section = new Section(file.entries().map(([key, field]) => [key, expand(field)]));
  const linkers = { "node-modules": "hoisted", pnpm: "linked", pnp: null } as const;
  const policy: PartialPolicy = {
    catalogs: readCatalogs(section.get("catalog"), section.get("catalogs")),
    extensions: readExtensions(section.get("packageExtensions"), warn),
    linkMembers: readFlag(section.get("enableTransparentWorkspaces")) === false ? "none" : undefined,
    // False still lets the scripts run that are allowed by name, and the project's own, which is what Rookery does.
    allowAllScripts: readFlag(section.get("enableScripts")),
    minimumAgeMs: readAge(section.get("npmMinimalAgeGate")),
    ageExceptions: readSelectors(section.get("npmPreapprovedPackages")),
    layout: readChoice(section.get("nodeLinker"), linkers, warn),
    savePrefix: readSavePrefix(section.get("defaultSemverRangePrefix"), undefined, warn),
  };
  for (const plugin of section.get("plugins")?.list() ?? []) {
    const path = (isJsonObject(plugin.value) ? plugin.require("path") : plugin).text();
    if (!COMMAND_PLUGIN.test(path)) warn(plugin, `is ${path}, which is not run`);
  }
  for (const [, scope] of section.get("npmScopes")?.entries() ?? []) {
    const gate = scope.get("npmMinimalAgeGate");
    if (gate) warn(gate);
  }
  section.warnOfRest(YARN_KEYS, warn);
  return policy;
}

function readClassicYarnrc(file: Field, warn: Warn): PartialPolicy {
  // A key may also be a flag, for all commands or for one.
  const section = new Section(
    file.entries().map(([key, field]) => [key.replace(/^--(?:install\.|add\.|\*\.)?/, ""), field]),
  );
  const omit: ("dev" | "optional")[] = [];
  if (readFlag(section.get("production"))) omit.push("dev");
  if (readFlag(section.get("ignore-optional"))) omit.push("optional");
  const policy: PartialPolicy = {
    ignoreScripts: readFlag(section.get("ignore-scripts")),
    savePrefix: readSavePrefix(section.get("save-prefix"), section.get("save-exact") ?? section.get("exact"), warn),
    omit: omit.length > 0 ? omit : undefined,
  };
  section.warnOfRest(CLASSIC_YARN_KEYS, warn);
  return policy;
}
