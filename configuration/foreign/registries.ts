// Translates the registries, logins and network settings in the files of pnpm, Yarn and Bun into npm's settings.
import { dirname, join, resolve } from "node:path";
import type { Field } from "../../bundle/field.js";
import { isJsonObject } from "../../bundle/json.js";
import { parseYaml } from "../../bundle/yaml.js";
import { httpUrl } from "../../http/address.js";
import { flag } from "../kinds.js";
import { builtInRegistry } from "../npm/registries.js";
import type { NpmSetting } from "../npm/setting.js";
import { expandBunVariables, type Expanded, expandVariables, expandYarnVariables } from "../variables.js";
import { PNPM_WORKSPACE } from "../workspace-root.js";
import {
  BUNFIG,
  CLASSIC_YARNRC,
  homeOf,
  parseBunfig,
  parseClassicYarnrc,
  parseYarnrc,
  settingsIn,
  userBunfigOf,
  YARNRC,
} from "./formats.js";

interface Format {
  /** A file that does not match is not parsed, since every command waits for the configuration. */
  readonly mention: RegExp;
  readonly parse: (text: string, path: string) => Field;
  readonly expand: (template: string, env: NodeJS.ProcessEnv) => Expanded;
  readonly translate: (file: Field, to: Translation) => void;
}

export type ForeignFile = readonly [path: string, format: Format];

const PNPM: Format = {
  mention: /\bregistr(?:y|ies)["']?\s*:/,
  parse: (text, path) => settingsIn(path, parseYaml(text, { path, code: "INVALID_CONFIGURATION" })[0] ?? {}),
  expand: expandVariables,
  translate(file, to) {
    for (const [scope, url] of file.get("registries")?.entries() ?? []) {
      to.route(scope === "default" ? undefined : scope, to.expand(url));
    }
    to.route(undefined, to.expand(file.get("registry")));
  },
};

const YARN: Format = {
  mention: /npm(?:Registr|Scopes|Auth)|Proxy|aFilePath|StrictSsl/,
  parse: parseYarnrc,
  expand: expandYarnVariables,
  translate(file, to) {
    const serverIn = (field: Field): Expanded | undefined => to.expand(field.get("npmRegistryServer"));
    const credentialsIn = (field: Field): RegistryLogin => ({
      token: to.expand(field.get("npmAuthToken")),
      pair: to.expand(field.get("npmAuthIdent")),
    });
    for (const [text, entry] of file.get("npmRegistries")?.entries() ?? []) {
      to.login(to.expand(entry.with(text)), credentialsIn(entry));
    }
    to.route(undefined, serverIn(file));
    to.loginToDefault(serverIn(file), credentialsIn(file));
    for (const [scope, entry] of file.get("npmScopes")?.entries() ?? []) {
      to.route(scope, serverIn(entry));
      to.login(serverIn(entry), credentialsIn(entry), scope);
    }
    to.set("proxy", to.expand(file.get("httpProxy")));
    to.set("https-proxy", to.expand(file.get("httpsProxy")));
    to.set("cafile", to.expand(file.get("httpsCaFilePath") ?? file.get("caFilePath")));
    const strict = to.expand(file.get("enableStrictSsl"));
    if (!strict?.text) return;
    const isStrict = flag.read({ key: "enableStrictSsl", value: strict.text, origin: file.origin, base: "" });
    to.set("strict-ssl", { ...strict, text: String(isStrict) });
  },
};

const CLASSIC_YARN: Format = {
  mention: /registry/,
  parse: parseClassicYarnrc,
  expand: expandVariables,
  translate(file, to) {
    for (const [key, url] of file.entries()) if (/^(?:@.+:)?registry$/.test(key)) to.set(key, to.expand(url));
  },
};

const BUN: Format = {
  mention: /\b(?:registry|scopes|ca|cafile)\b/,
  parse: parseBunfig,
  expand: expandBunVariables,
  translate(file, to) {
    const install = file.get("install");
    const partOf = (entry: Field | undefined, key: string): Expanded | undefined => {
      if (isJsonObject(entry?.value)) return to.expand(entry.get(key));
      // An entry that is only text is the address.
      return key === "url" ? to.expand(entry) : undefined;
    };
    const credentialsIn = (entry: Field | undefined): RegistryLogin => {
      const [user, password] = [partOf(entry, "username"), partOf(entry, "password")];
      const pair = user && password && { text: `${user.text}:${password.text}`, unset: user.unset ?? password.unset };
      return { token: partOf(entry, "token"), pair };
    };
    const registry = install?.get("registry");
    to.route(undefined, partOf(registry, "url"));
    to.loginToDefault(partOf(registry, "url"), credentialsIn(registry));
    for (const [scope, entry] of install?.get("scopes")?.entries() ?? []) {
      to.route(scope, partOf(entry, "url"));
      to.login(partOf(entry, "url") ?? partOf(registry, "url"), credentialsIn(entry), scope);
    }
    for (const key of ["ca", "cafile"]) to.set(key, to.expand(install?.get(key)));
  },
};

/** Strongest first. */
export function foreignFilesOfProject(root: string): ForeignFile[] {
  return [[join(root, PNPM_WORKSPACE), PNPM], ...yarnFilesIn(root), [join(root, BUNFIG), BUN]];
}

export function foreignFilesOfUser(env: NodeJS.ProcessEnv): ForeignFile[] {
  return [...yarnFilesIn(homeOf(env)), [userBunfigOf(env), BUN]];
}

function yarnFilesIn(folder: string): ForeignFile[] {
  return [
    [join(folder, YARNRC), YARN],
    [join(folder, CLASSIC_YARNRC), CLASSIC_YARN],
  ];
}

export function toNpmSettings([path, format]: ForeignFile, text: string, env: NodeJS.ProcessEnv): NpmSetting[] {
  if (!format.mention.test(text)) return [];
  const translation = new Translation(path, (template) => format.expand(template, env));
  format.translate(format.parse(text, path), translation);
  return translation.settings;
}

/** Credentials for a registry. `pair` is `user:password`, plain or in base64. */
interface RegistryLogin {
  readonly token: Expanded | undefined;
  readonly pair: Expanded | undefined;
}

/** Collects npm's settings from one file. The first value for a key wins. */
class Translation {
  readonly #settings = new Map<string, NpmSetting>();

  constructor(
    private readonly path: string,
    private readonly expandText: (template: string) => Expanded,
  ) {}

  get settings(): NpmSetting[] {
    return [...this.#settings.values()];
  }

  expand(field: Field | undefined): Expanded | undefined {
    return field && this.expandText(field.texts().join("\n\n"));
  }

  set(key: string, found: Expanded | undefined): void {
    if (!found || this.#settings.has(key)) return;
    const { text, unset } = found;
    const base = dirname(this.path);
    const value = key === "cafile" ? resolve(base, text) : text.trim();
    this.#settings.set(key, { key, value, unset, origin: this.path, base });
  }

  /** Sets the registry of a scope, or the default registry if there is no scope. */
  route(scope: string | undefined, registry: Expanded | undefined): void {
    this.set(scope === undefined ? "registry" : `${withAt(scope)}:registry`, registry);
  }

  /** Ties credentials to the address written beside them, even if another file sets a different registry. */
  login(registry: Expanded | undefined, { token, pair }: RegistryLogin, scope?: string): void {
    const url = registry?.unset === undefined ? httpUrl(registry?.text.replace(/^\/\//, "https://")) : undefined;
    const isGiven = (found: Expanded | undefined): found is Expanded => Boolean(found?.text) && !found?.unset;
    if (!url) return;
    const address = `//${url.host}${url.pathname.replace(/\/?$/, "/")}`;
    // Two scopes may share a registry and not a token.
    const isTaken = this.#settings.has(`${address}:_authToken`) || this.#settings.has(`${address}:_auth`);
    const prefix = scope !== undefined && isTaken ? `${address}:${withAt(scope)}` : address;
    if (isGiven(token)) this.set(`${prefix}:_authToken`, token);
    else if (isGiven(pair)) this.set(`${prefix}:_auth`, { ...pair, text: inBase64(pair.text) });
  }

  /** Top-level credentials in a file that names no registry are meant for npm's built-in registry. */
  loginToDefault(registry: Expanded | undefined, credentials: RegistryLogin): void {
    if (!credentials.token && !credentials.pair) return;
    this.login(registry ?? { text: builtInRegistry(new Map()).url.href, unset: undefined }, credentials);
  }
}

function withAt(scope: string): string {
  return scope.replace(/^@?/, "@");
}

function inBase64(pair: string): string {
  return pair.includes(":") ? Buffer.from(pair).toString("base64") : pair;
}
