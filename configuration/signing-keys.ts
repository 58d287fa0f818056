import { createPublicKey } from "node:crypto";
import { isJsonObject } from "../bundle/json.js";
import { itemsOf, mistake, type ValueKind, type Written } from "./kinds.js";
import type { SigningKey } from "./storage-settings.js";

/** npm's key objects, alone or as the whole reply of `/-/npm/v1/keys`, or public keys in base64 or PEM. */
export const signingKeys: ValueKind<readonly SigningKey[] | undefined> = {
  read(written) {
    const items = itemsOf(written).flatMap((item) => (isJsonObject(item) && "keys" in item ? item.keys : item));
    return items.length === 0 ? undefined : items.map((item) => readKey(item, written));
  },
  write: (keys) => JSON.stringify(keys),
};

function readKey(item: unknown, written: Written): SigningKey {
  const { key, keyid, expires } = isJsonObject(item) ? item : { key: item };
  const base64 = typeof key === "string" ? key.replace(/-----(BEGIN|END) PUBLIC KEY-----|\s/g, "") : "";
  if (!isPublicKey(base64)) {
    const hint = "Give an entry of the registry's /-/npm/v1/keys, or a public key (SPKI) in base64 or PEM.";
    throw mistake(written, "holds something that is no public key", hint);
  }
  if (keyid !== undefined && typeof keyid !== "string") throw mistake(written, "holds a keyid that is no string");
  if (expires === undefined || expires === null) return { key: base64, keyid };
  if (typeof expires === "string" && !Number.isNaN(Date.parse(expires))) return { key: base64, keyid, expires };
  throw mistake(written, 'holds a key whose "expires" is no date');
}

function isPublicKey(base64: string): boolean {
  try {
    createPublicKey({ key: Buffer.from(base64, "base64"), format: "der", type: "spki" });
    return true;
  } catch {
    return false;
  }
}
