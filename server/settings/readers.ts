import { quote } from "../../bundle/errors.js";
import { invalidSetting, type RawSetting } from "../../configuration/kinds.js";
import type { UpstreamReaders } from "../access.js";
import { isAccountName } from "../accounts/names.js";

const HINT = "Name anyone, users, user:NAME or group:NAME.";

export function parseReaders(items: readonly string[], written: RawSetting): UpstreamReaders {
  if (items.length === 0) throw invalidSetting(written, "names nobody", HINT);
  const named = { user: new Array<string>(), group: new Array<string>() };
  for (const item of items) {
    if (item === "anyone" || item === "users") continue;
    const [, kind, name = ""] = /^(user|group):(.*)$/.exec(item) ?? [];
    if (!isAccountName(name)) throw invalidSetting(written, `cannot have ${quote(item)}`, HINT);
    named[kind === "user" ? "user" : "group"].push(name);
  }
  return { anyone: items.includes("anyone"), anyUser: items.includes("users"), users: named.user, groups: named.group };
}
