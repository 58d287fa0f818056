// npm's `allowScripts` field, and the `.npmrc` files and variables, in which pnpm has keys too.
import { isAbsolute, join } from "node:path";
import { Field } from "../../../bundle/field.js";
import { readNpmSettings } from "../../../configuration/npm/npmrc.js";
import type { NpmSetting } from "../../../configuration/npm/setting.js";
import { camelCase, type OtherKeys, type PartialPolicy, type PolicyContext, Section, type Warn } from "./context.js";
import { detectPackageManager, isClassicYarn, pnpmMajorOf } from "./package-manager.js";
import { PNPM_KEYS, readPnpmKeys } from "./pnpm.js";
import type { Policy } from "./policy.js";
import { readScriptList, readScriptSwitches } from "./rules.js";
import { readAgeIn, readChoice, readFlag, readSelectors } from "./values.js";

const NPMRC_KEYS: OtherKeys = {
  unsupported: {
    ...PNPM_KEYS.unsupported,
    allowDirectory: ["all"],
    allowFile: ["all"],
    allowGit: ["root"],
    allowRemote: ["root"],
    before: [],
    binLinks: [true],
    dryRun: [false],
    globalStyle: [false],
    installLinks: [false],
    legacyBundling: [false],
    packageLock: [true],
    packageLockOnly: [false],
    save: [true],
    shrinkwrap: [true],
    strictAllowScripts: [false],
  },
};

/** For these keys an empty text is a value. For any other it means that the key is not set. */
const MAY_BE_EMPTY = ["save-prefix", "hoist-pattern", "public-hoist-pattern"];

export function readNpmField({ manifest, warn }: PolicyContext): PartialPolicy {
  return readScriptSwitches(manifest.get("allowScripts")?.entries() ?? [], warn);
}

/** The two are kept apart: the environment wins over every manager's files, and `.npmrc` files lose to all of them. */
export function readNpmrc(context: PolicyContext): { variables: PartialPolicy[]; files: PartialPolicy[] } {
  const { root, env, reads } = context;
  const settings = [...readNpmSettings(root.folder, env, reads, root.folder).values()].filter(
    ({ key, value, unset }) => unset === undefined && (value !== "" || MAY_BE_EMPTY.includes(key)),
  );
  const read = (own: NpmSetting[]): PartialPolicy[] => {
    const section = new Section(own.map((setting) => [camelCase(setting.key), fieldOf(setting, root.folder)]));
    const parts = [readPnpmKeys(section, context), readNpmKeys(section, context)];
    section.warnOfUnread(context.warn, NPMRC_KEYS);
    return parts;
  };
  return {
    variables: read(settings.filter(({ origin }) => !isAbsolute(origin))),
    files: read(settings.filter(({ origin }) => isAbsolute(origin))),
  };
}

/** npm, Yarn 1 and pnpm before 10 leave out what is for development under `NODE_ENV=production`. */
export function readNodeEnv({ root, reads, env }: PolicyContext): PartialPolicy {
  const packageManager = env.NODE_ENV === "production" ? detectPackageManager(root, reads) : undefined;
  return packageManager?.name === "npm" || isClassicYarn(packageManager) || (pnpmMajorOf(packageManager) ?? 10) < 10
    ? { omit: ["dev"] }
    : {};
}

function fieldOf({ key, value, origin }: NpmSetting, root: string): Field {
  const path = origin === join(root, ".npmrc") ? ".npmrc" : origin;
  return new Field(value.includes("\n\n") ? value.split("\n\n") : value, key, { path, code: "INVALID_CONFIGURATION" });
}

function readNpmKeys(section: Section, { packageManager, warn }: PolicyContext): PartialPolicy {
  const isLegacy = readFlag(section.get("legacyPeerDeps"));
  const listed = section.get("allowScripts");
  const names = listed?.with(listed.texts().flatMap((text) => text.split(",").flatMap((name) => name.trim() || [])));
  const strategies = { hoisted: "hoisted", linked: "linked", nested: null, shallow: null } as const;
  return {
    lenientPeers: isLegacy,
    // pnpm and Bun add peers in spite of `legacy-peer-deps`, so their locks have those peers.
    addPeers: isLegacy && packageManager?.name !== "pnpm" && packageManager?.name !== "bun" ? false : undefined,
    allowScripts: readScriptList(names, warn),
    allowAllScripts: readFlag(section.get("dangerouslyAllowAllScripts")),
    minimumAgeMs: readAgeIn("days", section.get("minReleaseAge")),
    ageExceptions: readSelectors(section.get("minReleaseAgeExclude")),
    layout: readChoice(section.get("installStrategy"), strategies, warn),
    omit: readOmit(section, warn),
  };
}

function readOmit(section: Section, warn: Warn): Policy["omit"] | undefined {
  const [omit, only] = [section.get("omit"), section.get("only")];
  const included = section.get("include")?.texts() ?? [];
  const kinds = (omit?.list() ?? []).flatMap(
    (item) => readChoice(item, { dev: "dev", optional: "optional", peer: null }, warn) ?? [],
  );
  if (only?.text().startsWith("prod")) kinds.push("dev");
  return omit || only || included.includes("dev")
    ? [...new Set(kinds)].filter((kind) => !included.includes(kind))
    : undefined;
}
