import { type Command, Option } from "commander";
import type { LockReportOptions } from "../../repository/index.js";
import { clientCommand, type ClientOptions } from "../options/client.js";
import { addMemberOptions, filterOptionsOf, type MemberFlags } from "../options/members.js";
import { addOmitted } from "../options/parsers.js";

/** What `list`, `licenses` and `sbom` take: pnpm's flags for the kinds of dependency, and npm's. */
export interface ReportFlags extends ClientOptions, MemberFlags {
  readonly prod?: boolean;
  readonly dev?: boolean;
  readonly omit?: LockReportOptions["omit"];
}

export function reportCommand(program: Command, name: string): Command {
  return addMemberOptions(clientCommand(program, name))
    .optionsGroup("Report options:")
    .option("-P, --prod", "leave out the dev dependencies")
    .addOption(new Option("-D, --dev", "only the dev dependencies, with all that they need").conflicts("prod"))
    .option("--omit <dev|optional>", "leave these dependencies out of the report; may be repeated", addOmitted)
    .optionsGroup("Options:");
}

export function reportOptionsOf(flags: ReportFlags): LockReportOptions {
  const omit = [...(flags.omit ?? [])];
  if (flags.prod) omit.push("dev");
  if (flags.dev) omit.push("prod");
  return { ...filterOptionsOf(flags), omit };
}
