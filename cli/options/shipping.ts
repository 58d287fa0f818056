import { type Command, Option } from "commander";
import type { FetchLockOptions } from "../../repository/index.js";
import type { ClientOptions } from "./client.js";
import { addMemberOptions, filterOptionsOf, type MemberFlags } from "./members.js";
import { addOmitted } from "./parsers.js";
import { addPlatformOptions, type ResolveFlags } from "./resolve.js";

/** What `deploy` and `fetch` take. Both pick a part of the lock, and resolve nothing. */
export interface ShippingFlags extends ClientOptions, MemberFlags, Pick<ResolveFlags, "os" | "cpu" | "libc"> {
  readonly prod?: boolean;
  readonly omit?: FetchLockOptions["omit"];
}

export function addShippingOptions(command: Command, aboutProd: string): Command {
  const omit = new Option("--omit <dev|optional>", "leave these dependencies out; may be repeated");
  return addMemberOptions(addPlatformOptions(command))
    .option("-P, --prod", aboutProd)
    .addOption(omit.argParser(addOmitted));
}

export function shippingOptionsOf(flags: ShippingFlags): FetchLockOptions {
  const { prod, omit, os, cpu, libc } = flags;
  return { ...filterOptionsOf(flags), omit: prod ? ["dev", ...(omit ?? [])] : omit, platform: { os, cpu, libc } };
}
