// Parsers for the settings of single sign-on.
import { quote } from "../../bundle/errors.js";
import { address, invalidSetting, itemsOf, type RawSetting } from "../../configuration/kinds.js";
import { LOOPBACK } from "../../http/credentials.js";
import { isAccountName } from "../accounts/names.js";
import type { ClaimPair } from "../sign-on/settings.js";

/** Unlike other addresses it gains no slash, since the provider must call itself exactly this. */
export const issuerUrl = {
  read(written: RawSetting): string {
    const { protocol, hostname, pathname } = address.read(written);
    if (protocol !== "https:" && !LOOPBACK.test(hostname)) throw invalidSetting(written, "must be an HTTPS address");
    if (pathname.includes("/.well-known/")) throw invalidSetting(written, "must end before /.well-known/");
    return new URL(String(written.value).trim()).href;
  },
};

export const claimValues = { read: (written: RawSetting): ClaimPair[] => pairsOf(written, "CLAIM=VALUE") };

export const groupValues = {
  read(written: RawSetting): ClaimPair[] {
    const pairs = pairsOf(written, "GROUP=VALUE");
    const [odd] = pairs.find(([group]) => !isAccountName(group)) ?? [];
    if (odd === undefined) return pairs;
    throw invalidSetting(written, `cannot have the group ${quote(odd)}`, "This server's name for it comes first.");
  },
};

export const linkingField = {
  read(written: RawSetting): "email" | "name" {
    if (written.value === "email" || written.value === "name") return written.value;
    throw invalidSetting(written, "must be email or name");
  },
};

/** Commas do not separate the items, since the name of a directory's group holds them. */
function pairsOf(written: RawSetting, form: string): ClaimPair[] {
  const items = itemsOf(written);
  if (items.length === 0) throw invalidSetting(written, `must have a ${form}`);
  return items.map((item) => {
    const [, name, value] = (typeof item === "string" && /^\s*([^=]*[^=\s])\s*=\s*(\S.*)$/.exec(item)) || [];
    if (name === undefined || value === undefined) throw invalidSetting(written, `must be written as ${form}`);
    return [name, value.trim()];
  });
}
