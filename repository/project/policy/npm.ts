// npm's `allowScripts` field, and the `.npmrc` files and variables, in which pnpm has keys too.
import { isAbsolute, join } from "node:path";
import { Field } from "../../../bundle/field.js";
import { isClassicYarn, pnpmMajorOf } from "../../../configuration/foreign/package-manager.js";
import { readNpmSettings } from "../../../configuration/npm/npmrc.js";
import type { NpmSetting } from "../../../configuration/npm/setting.js";
import { camelCase, type OtherKeys, type PartialPolicy, type PolicyContext, Section } from "./context.js";
import { detectPackageManager } from "./package-manager.js";
import { PNPM_KEYS, readPnpmKeys } from "./pnpm.js";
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
    git: ["git"],
    global: [false],
    globalStyle: [false],
    installLinks: [false],
    legacyBundling: [false],
    link: [false],
    location: ["user", "project"],
    packageLock: [true],
    packageLockOnly: [false],
    preferDedupe: [false],
    // It is obeyed, as one of the settings of the network.
    preferOffline: [false, true],
    rebuildBundle: [true],
    save: [true],
    saveBundle: [false],
    saveProd: [false],
    shrinkwrap: [true],
    strictAllowScripts: [false],
    strictPeerDeps: [false],
    umask: ["0", "18", "022", "0022", "0o22"],
    workspace: [],
    workspaces: [true],
  },
};

/** For these keys an empty text is a value. For any other it means that the key is not set. */
const MAY_BE_EMPTY = ["omit", "save-prefix", "hoist-pattern", "public-hoist-pattern"];
/** The keys by which node-gyp and the usual downloaders of binaries choose what to build or fetch. */
const FOR_SCRIPTS =
  /^(?:node-gyp|nodedir|python|runtime|target|dist-?url|(?:target[_-])?(?:arch|platform)|msvs[_-]version|build[_-]from[_-]source|electron[_-]mirror|[\w-]+[_-]binary[_-](?:host|site)[\w-]*)$/;

export function readNpmField({ manifest, warn }: PolicyContext): PartialPolicy {
  return readScriptSwitches(manifest.get("allowScripts")?.entries() ?? [], warn);
}

/**
 * The parts are kept apart: the environment wins over every manager's files, `.npmrc` files lose to all of them, and
 * `NODE_ENV` to any setting.
 */
export function readNpmrc(context: PolicyContext): {
  variables: PartialPolicy[];
  files: PartialPolicy[];
  nodeEnv: PartialPolicy;
} {
  const { root, env, reads, warn } = context;
  const settings = [...readNpmSettings(root.folder, env, reads, root.folder).values()].filter(
    ({ key, value, unset }) => unset === undefined && value !== "null" && (value !== "" || MAY_BE_EMPTY.includes(key)),
  );
  const sectionOf = (own: NpmSetting[]): Section =>
    new Section(own.map((setting) => [camelCase(setting.key), fieldOf(setting, root.folder)]));
  const all = sectionOf(settings);
  const read = (own: NpmSetting[]): PartialPolicy[] => {
    const section = sectionOf(own);
    const parts = [readOmit(section, all, context), readPnpmKeys(section, context), readNpmKeys(section, context)];
    section.warnOfUnread(warn, NPMRC_KEYS);
    return parts;
  };
  const inFiles = settings.filter(({ origin }) => isAbsolute(origin));
  for (const setting of inFiles.filter(({ key }) => FOR_SCRIPTS.test(key))) {
    const variable = `npm_config_${setting.key.replaceAll("-", "_")}`;
    warn(fieldOf(setting, root.folder), `is not passed to install scripts: set ${variable} in the environment`);
  }
  return {
    variables: read(settings.filter(({ origin }) => !isAbsolute(origin))),
    files: read(inFiles),
    // To npm, `NODE_ENV` is only the default of `omit`.
    nodeEnv: all.get("omit") ? {} : readNodeEnv(context),
  };
}

/** npm, Yarn 1 and pnpm before 10 leave out what is for development under `NODE_ENV=production`. */
function readNodeEnv({ root, reads, env }: PolicyContext): PartialPolicy {
  const packageManager = env.NODE_ENV === "production" ? detectPackageManager(root, reads) : undefined;
  return packageManager?.name === "npm" || isClassicYarn(packageManager) || (pnpmMajorOf(packageManager) ?? 10) < 10
    ? { omitDev: true }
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
  };
}

/** As in npm, a kind that any of `all` settings includes is installed, whichever of them omits it. */
function readOmit(section: Section, all: Section, context: PolicyContext): PartialPolicy {
  const { warn } = context;
  const kinds = { dev: "dev", optional: "optional", peer: null } as const;
  const omitted = (section.get("omit")?.list() ?? [])
    .filter(({ value }) => value !== "")
    .map((item) => readChoice(item, kinds, warn));
  omitted.push(readChoice(section.get("only"), { prod: "dev", production: "dev", dev: null, development: null }, warn));
  if (readFlag(section.get("production"))) omitted.push("dev");
  if (readFlag(section.get("optional")) === false) omitted.push("optional");

  const [here, anywhere] = [includedBy(section, context), includedBy(all, context)];
  const omits = (kind: "dev" | "optional"): boolean | undefined =>
    omitted.includes(kind) || here.includes(kind) ? !anywhere.includes(kind) : undefined;
  return { omitDev: omits("dev"), omitOptional: omits("optional") };
}

/** The kinds that `include` and its older spellings name. */
function includedBy(section: Section, { packageManager }: PolicyContext): string[] {
  const includesDev = [
    readFlag(section.get("production")) === false,
    section.get("also")?.text().startsWith("dev"),
    // To pnpm, `dev` means nothing but those dependencies.
    packageManager?.name !== "pnpm" && readFlag(section.get("dev")),
  ].includes(true);
  return [
    ...(section.get("include")?.texts() ?? []),
    ...(includesDev ? ["dev"] : []),
    ...(readFlag(section.get("optional")) ? ["optional"] : []),
  ];
}
