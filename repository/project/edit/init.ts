import { writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { asFileFailure, codeOf, quote, RookeryError } from "../../../bundle/errors.js";
import { isPackageName, looksVersioned } from "../../../bundle/identifier.js";
import type { JsonObject } from "../../../bundle/json.js";
import { normalizeVersion } from "../../../bundle/versions/version.js";
import type { Configuration } from "../../../configuration/configuration.js";
import { invalidSetting } from "../../../configuration/kinds.js";
import { readNpmSettings } from "../../../configuration/npm/npmrc.js";
import { npmFlag, type NpmSetting, npmSetting, type NpmSettings } from "../../../configuration/npm/setting.js";

export interface InitOptions {
  /** Such as `acme` or `@acme`. By default npm's setting `scope`. */
  readonly scope?: string | undefined;
}

export interface InitReport {
  /** The new `package.json`. */
  readonly path: string;
  readonly manifest: JsonObject;
  /** A line for each setting that is not obeyed. */
  readonly warnings: readonly string[];
}

/** Leaves room for a scope within npm's limit on names. */
const MAX_BARE_NAME_LENGTH = 100;

/** Writes the fields on which `npm init -y` and `pnpm init` agree. */
export function init({ cwd }: Configuration, options: InitOptions): InitReport {
  const npm = readNpmSettings(cwd, process.env);
  const type = initSetting(npm, "type");
  if (type && type.value !== "module" && type.value !== "commonjs")
    throw invalidSetting(type, "must be module or commonjs");
  const manifest = {
    name: scoped(nameFrom(basename(cwd)), options.scope ?? npmSetting(npm, "scope")?.value),
    version: versionIn(npm),
    ...(npmFlag(npm, "init-private") && { private: true }),
    description: "",
    ...(type && { type: type.value }),
    main: "index.js",
    scripts: { test: 'echo "Error: no test specified" && exit 1' },
    keywords: [],
    author: authorIn(npm),
    license: initSetting(npm, "license")?.value ?? "ISC",
  };

  const path = join(cwd, "package.json");
  try {
    writeFileSync(path, `${JSON.stringify(manifest, undefined, 2)}\n`, { flag: "wx" });
  } catch (error) {
    if (codeOf(error) === "EEXIST")
      throw new RookeryError("CONFLICT", `${path} is there already, and is left as it is`);
    throw asFileFailure(error, `write ${path}`);
  }
  const script = initSetting(npm, "module");
  return { path, manifest, warnings: script ? [`${script.origin}: ${script.key} is not run`] : [] };
}

/** As in npm, the older spelling with dots wins. */
function initSetting(npm: NpmSettings, key: string): NpmSetting | undefined {
  return npmSetting(npm, `init-${key}`.replaceAll("-", ".")) ?? npmSetting(npm, `init-${key}`);
}

/** A name that npm takes for a new package, as near to the folder's as can be. */
function nameFrom(folder: string): string {
  const name = folder
    .normalize("NFKD")
    .replace(/\p{Mark}/gu, "")
    .toLowerCase()
    .replace(/[^\w.-]+/g, "-")
    .slice(0, MAX_BARE_NAME_LENGTH)
    .replace(/^[._-]+|[.-]+$/g, "");
  if (!isPackageName(name)) return "project";
  return looksVersioned(name) ? name.replaceAll(".", "-") : name;
}

function scoped(name: string, scope: unknown): string {
  if (scope === undefined) return name;
  if (typeof scope !== "string") throw new RookeryError("INVALID_CONFIGURATION", "scope must be a string");
  const full = `@${scope.replace(/^@/, "")}/${name}`;
  if (isPackageName(full) && full === full.toLowerCase()) return full;
  throw new RookeryError("INVALID_IDENTIFIER", `${quote(scope)} is not a scope`, {
    hint: "A scope has small letters, digits, dots, dashes and underscores, as in @acme.",
  });
}

function versionIn(npm: NpmSettings): string {
  const setting = initSetting(npm, "version");
  if (!setting) return "1.0.0";
  const version = normalizeVersion(setting.value);
  if (version === undefined) throw invalidSetting(setting, "must be a version, such as 1.0.0");
  return version;
}

function authorIn(npm: NpmSettings): string {
  const [name, email, url] = ["name", "email", "url"].map((part) => initSetting(npm, `author-${part}`)?.value);
  return [name, email && `<${email}>`, url && `(${url})`].filter(Boolean).join(" ");
}
