// Validates the script's `config` by hand, since loading a schema library would slow a build with nothing to do.
import { quote, RookeryError } from "../../../bundle/errors.js";
import { isJsonObject, type JsonObject } from "../../../bundle/json.js";
import { ROOT_NAME } from "./build-path.js";
import { type ContentDescriptor, type CustomProvider, type FileProvider, localFolder } from "./config.js";

export type RootSource = FileProvider | { readonly provider: "custom"; readonly custom: CustomProvider };

export interface CheckedConfig {
  readonly roots: ReadonlyMap<string, RootSource>;
  readonly descriptors: readonly (readonly [wildcard: string, descriptor: ContentDescriptor])[];
}

export function checkConfig(config: unknown): CheckedConfig {
  const { roots, descriptors, ...rest } = Object.fromEntries(entriesOf(config, "config"));
  const [unknown] = Object.keys(rest);
  if (unknown !== undefined) throw invalidConfig(`config has ${quote(unknown)}, but takes only roots and descriptors`);
  return {
    roots: new Map(entriesOf(roots, "config.roots").map(([name, value]) => [name, checkRoot(name, value)])),
    descriptors: entriesOf(descriptors, "config.descriptors").map(([key, value]) => [key, checkDescriptor(key, value)]),
  };
}

function entriesOf(value: unknown, name: string): [string, unknown][] {
  if (value === undefined) return [];
  if (!isJsonObject(value)) throw invalidConfig(`${name} must be an object`);
  return Object.entries(value);
}

function checkRoot(name: string, value: unknown): RootSource {
  const subject = `root ${quote(name)}`;
  if (!ROOT_NAME.test(name)) {
    throw invalidConfig(`${subject} needs a name of a letter and then one or more letters, digits, ".", "_" or "-"`);
  }
  if (typeof value === "string") return localFolder(value);
  if (isJsonObject(value)) {
    const { provider, folder, spec, files } = value;
    if (provider === "local" && typeof folder === "string") return { provider, folder };
    if (provider === "bundle" && typeof spec === "string") return { provider, spec };
    if (provider === "memory") {
      const given = entriesOf(files, `files of the ${subject}`).map(([path, content]) => {
        if (typeof content === "string" || content instanceof Uint8Array) return [path, content] as const;
        throw invalidConfig(`file ${quote(path)} of the ${subject} must be text or bytes`);
      });
      return { provider, files: Object.fromEntries(given) };
    }
    if ("list" in value || "read" in value) return { provider: "custom", custom: checkProvider(subject, value) };
  }
  throw invalidConfig(
    `${subject} must be a folder's path, localFolder(path), memoryFolder(), bundleFolder(spec) or an object with list() and read(path)`,
  );
}

function checkProvider(subject: string, provider: JsonObject): CustomProvider {
  const { write, remove, watch = [] } = provider;
  const needed = write === undefined && remove === undefined ? ["list", "read"] : ["list", "read", "write", "remove"];
  const missing = needed.find((method) => typeof provider[method] !== "function");
  if (missing !== undefined) {
    throw invalidConfig(
      `${subject} has no method ${missing}. It needs list and read, and to be written, write and remove`,
    );
  }
  if (!Array.isArray(watch) || !watch.every((path) => typeof path === "string")) {
    throw invalidConfig(`${subject} needs a list of paths as its watch`);
  }
  return provider as unknown as CustomProvider;
}

function checkDescriptor(wildcard: string, value: unknown): ContentDescriptor {
  if (wildcard.startsWith("!")) {
    throw invalidConfig(`descriptor for ${quote(wildcard)} cannot exclude: put a rule for the exception first`);
  }
  if (value === "default" || value === "time" || value === "hash") return value;
  if (typeof value === "function") return value as ContentDescriptor;
  throw invalidConfig(`descriptor for ${quote(wildcard)} must be "default", "time", "hash" or a function`);
}

function invalidConfig(problem: string): RookeryError {
  return new RookeryError("INVALID_CONFIGURATION", `The build script's ${problem}`);
}
