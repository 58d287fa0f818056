// The kinds of value that a setting takes. Each reads its JSON form and its flat form, which is text.
import { createPublicKey } from "node:crypto";
import { resolve } from "node:path";
import { quote, type RookeryError } from "../bundle/errors.js";
import { isPackageName } from "../bundle/identifier.js";
import { isJsonObject, ownField, parseJson } from "../bundle/json.js";
import { exceededWildcardLimit } from "../bundle/wildcards/limits.js";
import { httpUrl } from "../http/address.js";
import { configurationError } from "./errors.js";
import { expandTilde } from "./paths.js";
import type { SigningKey } from "./storage-settings.js";

/** A setting's raw value, before it is parsed. */
export interface RawSetting {
  readonly key: string;
  readonly value: unknown;
  /** The file, variable or option that it came from, for messages. */
  readonly origin: string;
  /** The folder that a relative path in it starts from. */
  readonly base: string;
}

export interface ValueKind<Value> {
  read(written: RawSetting): Value;
  /** The flat form, which `read` can parse again. */
  write(value: Value): string;
}

const MASK = "***";

export function invalidSetting({ key, origin }: RawSetting, reason: string, hint?: string): RookeryError {
  return configurationError(`${key} ${reason} (${origin})`, hint);
}

function notA(expected: string, written: RawSetting, hint?: string): RookeryError {
  const { value } = written;
  const shown = textOf(written) ? quote(maskCredentials(textOf(written))) : `this ${typeof value}`;
  return invalidSetting(written, `must be ${expected}, not ${shown}`, hint);
}

/** Hides the user and password in an address, also in one that does not parse. */
export function maskCredentials(address: string): string {
  return address.replace(/^(\s*[a-z\d]+:\/\/)?.*@/is, `$1${MASK}@`);
}

function textOf({ value }: RawSetting): string {
  const isScalar = typeof value === "string" || typeof value === "number" || typeof value === "boolean";
  return isScalar || value instanceof URL ? String(value).trim() : "";
}

export const flag: ValueKind<boolean> = {
  read(written) {
    if (/^(true|yes|on|1)$/i.test(textOf(written))) return true;
    if (/^(false|no|off|0)$/i.test(textOf(written))) return false;
    throw notA("true or false", written);
  },
  write: String,
};

export function count(min: 0 | 1, max = Number.MAX_SAFE_INTEGER): ValueKind<number> {
  return {
    read(written) {
      const value = /^\d+$/.test(textOf(written)) ? Number(textOf(written)) : -1;
      if (value < min) throw notA(min === 0 ? "a whole number" : "a whole number above 0", written);
      if (value > max) throw notA(`at most ${max}`, written);
      return value;
    },
    write: String,
  };
}

const UNIT_MS = { w: 604_800_000, d: 86_400_000, h: 3_600_000, m: 60_000, s: 1000, ms: 1 };

/** In milliseconds. Only 0 may lack its unit, since nobody can tell what a timeout of 60 means. */
export const duration: ValueKind<number> = {
  read(written) {
    const text = textOf(written);
    const [, amount, unit = ""] = /^(\d+(?:\.\d+)?)\s*([a-z]+)$/.exec(text) ?? [];
    const ms = text === "0" ? 0 : Math.round(Number(amount) * (ownField(UNIT_MS, unit) ?? NaN));
    if (Number.isSafeInteger(ms)) return ms;
    throw notA("a duration", written, "Write it as 3d, 12h or 90m. The units are w, d, h, m, s and ms.");
  },
  write(ms) {
    const [unit, size] = Object.entries(UNIT_MS).find(([, size]) => ms >= size && ms % size === 0) ?? ["m", 1];
    return `${ms / size}${unit}`;
  },
};

/** A duration in which a bare number means minutes, as a minimum age does to pnpm and Yarn. */
export const age: ValueKind<number> = {
  ...duration,
  read(written) {
    const text = textOf(written);
    return duration.read(/^\d+(?:\.\d+)?$/.test(text) ? { ...written, value: `${text}m` } : written);
  },
};

const UNIT_BYTES = { TB: 1024 ** 4, GB: 1024 ** 3, MB: 1024 ** 2, KB: 1024, B: 1 };

/** In bytes. A kilobyte has 1,024 of them, whether it is written KB or KiB. */
export const byteSize: ValueKind<number> = {
  read(written) {
    const [, amount, prefix = ""] =
      /^(\d+(?:\.\d+)?)\s*(?:([KMGT])(?:I?B)?|B)?$/.exec(textOf(written).toUpperCase()) ?? [];
    const bytes = Math.round(Number(amount) * (ownField(UNIT_BYTES, `${prefix}B`) ?? NaN));
    if (Number.isSafeInteger(bytes)) return bytes;
    throw notA("a size", written, "Write it as 500MB or 2GB.");
  },
  write(bytes) {
    const [unit, size] = Object.entries(UNIT_BYTES).find(([, size]) => bytes >= size && bytes % size === 0) ?? ["", 1];
    return `${bytes / size}${unit}`;
  },
};

/** Resolved to an absolute path. */
export const path: ValueKind<string> = {
  read(written) {
    const { value, base } = written;
    if (typeof value !== "string" || value.includes("\0")) throw notA("a path", written);
    return resolve(base, expandTilde(value));
  },
  write: String,
};

/** An HTTP or HTTPS address. A trailing slash is added. */
export const address: ValueKind<URL> = {
  read(written) {
    const url = httpUrl(textOf(written));
    if (!url) throw notA("an HTTP or HTTPS address", written, "Write it as http://127.0.0.1:4873/.");
    if (url.username || url.password || url.search || url.hash) {
      throw invalidSetting(written, "may hold no user, password, query or fragment", "To log in, set ROOKERY_TOKEN.");
    }
    if (!url.pathname.endsWith("/")) url.pathname += "/";
    return url;
  },
  write: String,
};

export const secret: ValueKind<string> = {
  read(written) {
    if (typeof written.value !== "string") throw invalidSetting(written, "must be a string");
    if (/^[!-~]+$/.test(textOf(written))) return textOf(written);
    throw invalidSetting(written, "holds a space, or a character that no token has");
  },
  write: () => MASK,
};

/** The items of a list. As text they have semicolons between them, or are JSON. */
export function itemsOf({ key, value, origin }: RawSetting): unknown[] {
  if (typeof value !== "string") return [value].flat();
  // JSON is told by its first quote, since a wildcard may also start with a bracket or a brace.
  if (/^[[{][[{\s]*"|^\[\s*\]$/.test(value.trim())) {
    return [parseJson(value, { path: `${key} (${origin})`, code: "INVALID_CONFIGURATION" })].flat();
  }
  return value.split(";").flatMap((item) => item.trim() || []);
}

export const wildcards: ValueKind<readonly string[]> = {
  read: (written) =>
    itemsOf(written).map((item) => {
      if (typeof item !== "string" || item === "" || item.includes("\0")) {
        throw invalidSetting(written, "must be a list of paths and wildcards");
      }
      const excess = exceededWildcardLimit(item);
      if (excess) throw invalidSetting(written, `has a path with ${excess}`);
      return expandTilde(item);
    }),
  write: (items) => (items.some((item) => /[;"]|^[\s[]|\s$/.test(item)) ? JSON.stringify(items) : items.join(";")),
};

/** Commas and spaces separate names too, since no name contains either. */
export const packageNames: ValueKind<readonly string[]> = {
  read: (written) =>
    itemsOf(written)
      .flatMap((item) => (typeof item === "string" ? item.split(/[,\s]/).filter(Boolean) : [item]))
      .map((value) => {
        if (typeof value === "string" && isPackageName(value) && !value.includes("*")) return value;
        throw notA("package names", { ...written, value }, "Name each package, with no version and no wildcard.");
      }),
  write: (names) => names.join(";"),
};

/** Addresses by `@scope`. As text, `@a=URL;@b=URL`. */
export const routes: ValueKind<ReadonlyMap<string, URL>> = {
  read(written) {
    const pairs = itemsOf(written).flatMap((item): [string, unknown][] => {
      if (isJsonObject(item)) return Object.entries(item);
      const [scope = "", ...url] = typeof item === "string" ? item.split("=") : [];
      return [[scope.trim(), url.join("=")]];
    });
    const route = ([scope, value]: [string, unknown]): [string, URL] => {
      if (/^@[^\s/@;=]+$/.test(scope)) return [scope, address.read({ ...written, value })];
      throw invalidSetting(written, "must give an address for each scope", "Write it as @acme=http://127.0.0.1:4873/.");
    };
    return new Map(pairs.map(route));
  },
  write(urls) {
    const pairs = [...urls].map(([scope, url]) => `${scope}=${url.href}`);
    return wildcards.write(pairs.sort());
  },
};

/** npm's key objects, alone or as the whole reply of `/-/npm/v1/keys`, or public keys in base64 or PEM. */
export const signingKeys: ValueKind<readonly SigningKey[] | undefined> = {
  read(written) {
    const items = itemsOf(written).flatMap((item) => (isJsonObject(item) && "keys" in item ? item.keys : item));
    return items.length === 0 ? undefined : items.map((item) => readKey(item, written));
  },
  write: (keys) => JSON.stringify(keys),
};

function readKey(item: unknown, written: RawSetting): SigningKey {
  const { key, keyid, expires, upstream } = isJsonObject(item) ? item : { key: item };
  const base64 = typeof key === "string" ? key.replace(/-----(BEGIN|END) PUBLIC KEY-----|\s/g, "") : "";
  if (!isPublicKey(base64)) {
    const hint = "Give an entry of the registry's /-/npm/v1/keys, or a public key (SPKI) in base64 or PEM.";
    throw invalidSetting(written, "holds something that is no public key", hint);
  }
  if (keyid !== undefined && typeof keyid !== "string")
    throw invalidSetting(written, "holds a keyid that is no string");
  const read = { key: base64, keyid, ...(upstream === true && { upstream }) };
  if (expires === undefined || expires === null) return read;
  if (typeof expires === "string" && !Number.isNaN(Date.parse(expires))) return { ...read, expires };
  throw invalidSetting(written, 'holds a key whose "expires" is no date');
}

function isPublicKey(base64: string): boolean {
  try {
    createPublicKey({ key: Buffer.from(base64, "base64"), format: "der", type: "spki" });
    return true;
  } catch {
    return false;
  }
}
