// The settings files of Yarn and Bun. A parser is loaded only for a file that is there.
import { createRequire } from "node:module";
import { homedir } from "node:os";
import { join } from "node:path";
import type * as YarnParsers from "@yarnpkg/parsers";
import type * as Toml from "smol-toml";
import { messageOf } from "../../bundle/errors.js";
import { Field } from "../../bundle/field.js";
import { isJsonObject } from "../../bundle/json.js";
import { configurationError } from "../errors.js";

export const YARNRC = ".yarnrc.yml";
export const CLASSIC_YARNRC = ".yarnrc";
export const BUNFIG = "bunfig.toml";

const load = createRequire(import.meta.url);

export function homeOf(env: NodeJS.ProcessEnv): string {
  return env.HOME || homedir();
}

export function userBunfigOf(env: NodeJS.ProcessEnv): string {
  return join(env.XDG_CONFIG_HOME || homeOf(env), `.${BUNFIG}`);
}

/** The parsed content of a settings file, as a `Field` whose errors name the file. */
export function settingsIn(path: string, value: unknown): Field {
  return new Field(value, "", { path, code: "INVALID_CONFIGURATION", skipsNull: true });
}

/** Uses Yarn's own parser, which reads every value as text, so `1.10` stays a version. */
export function parseYarnrc(text: string, path: string): Field {
  try {
    return settingsIn(path, (load("@yarnpkg/parsers") as typeof YarnParsers).parseSyml(text));
  } catch (cause) {
    const mark = isJsonObject(cause) ? cause.mark : undefined;
    const place = isJsonObject(mark) ? `${path}:${Number(mark.line) + 1}:${Number(mark.column) + 1}` : path;
    throw malformed(place, "YAML", cause);
  }
}

/**
 * Yarn 1's format, with a key and a value on each line. Yarn 1 has no fixed list of keys, so other lines are ignored.
 */
export function parseClassicYarnrc(text: string, path: string): Field {
  const unquoted = (word = ""): string => (word.startsWith('"') ? word.slice(1, -1).replace(/\\(.)/g, "$1") : word);
  const lines = [...text.matchAll(/^("[^"\n]*"|[^\s#"]+?):?[ \t]+("(?:[^"\\\n]|\\.)*"|[^\s#"]+)/gm)];
  return settingsIn(path, Object.fromEntries(lines.map(([, key, value]) => [unquoted(key), unquoted(value)])));
}

export function parseBunfig(text: string, path: string): Field {
  const toml = load("smol-toml") as typeof Toml;
  try {
    return settingsIn(path, toml.parse(text));
  } catch (cause) {
    throw malformed(cause instanceof toml.TomlError ? `${path}:${cause.line}:${cause.column}` : path, "TOML", cause);
  }
}

/** Keeps only the first line of the parser's message. The rest quotes the file, which may hold a token. */
function malformed(place: string, syntax: string, cause: unknown): Error {
  const [reason = ""] = messageOf(cause).split("\n");
  return configurationError(
    `${place}: not valid ${syntax} (${reason.replace(/^Invalid TOML document: | \(\d+:\d+\)$/, "")})`,
  );
}
