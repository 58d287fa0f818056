import { Argument, type Command, Option } from "commander";
import { AUDIT_LEVELS, type AuditLevel } from "../../storage/advisories/severity.js";
import { withRepository } from "../options/client.js";
import { type InstallFlags, installingCommand, installOptionsOf, withOmittingFlags } from "../options/install.js";
import { withSpellings } from "../options/spellings.js";
import { withProgress } from "../progress.js";
import { untilStopped } from "../stop-signal.js";

interface AuditFlags extends InstallFlags {
  readonly fix?: boolean;
  readonly level?: AuditLevel;
  readonly auditLevel?: AuditLevel;
}

/** Of the flags in these groups, only those that omit say anything to an audit that changes nothing. */
const GROUPS_FOR_FIX = ["Resolver options:", "Platform options:", "Install options:"];
const OMITTING = ["omit", "prod"];

export function addAuditCommand(program: Command): void {
  withSpellings(withOmittingFlags(installingCommand(program, "audit")), { "-P": { prod: true } })
    .summary("check the locked bundles for known vulnerabilities")
    .description(
      "Ask each registry for advisories on the locked bundles that came from it. The exit status is 1 if a finding is at the level or above. The resolver, platform and install options, but for those that omit, need --fix.",
    )
    .addArgument(new Argument("[action]", "the same as --fix").choices(["fix"]))
    .option("--fix", "make the smallest change to the lock that clears the findings, and install")
    .addOption(
      new Option("--level <severity>", "fail from this severity on (default: the setting audit-level, or low)").choices(
        AUDIT_LEVELS,
      ),
    )
    .addOption(new Option("--audit-level <severity>", "the same as --level").choices(AUDIT_LEVELS).conflicts("level"))
    .action(audit);
}

async function audit(action: "fix" | undefined, flags: AuditFlags, command: Command): Promise<void> {
  const fixes = action === "fix" || flags.fix === true;
  const stray = command.options.find((option) => isOnlyForFix(option) && isGiven(option, command));
  if (stray && !fixes) command.error(`error: option '${stray.flags}' needs --fix`);

  const options = { ...installOptionsOf(flags), level: flags.level ?? flags.auditLevel };
  const report = await withRepository(flags, (repository) =>
    withProgress((onProgress) =>
      fixes
        ? untilStopped((signal) => repository.fixAudit({ ...options, onProgress, signal }))
        : repository.audit({ ...options, onProgress }),
    ),
  );
  if (!report) return;
  const { printAudit } = await import("../audit-report.js");
  printAudit(report, flags);
  if (!report.passed) process.exitCode = 1;
}

function isOnlyForFix(option: Option): boolean {
  return GROUPS_FOR_FIX.includes(option.helpGroupHeading ?? "") && !OMITTING.includes(option.attributeName());
}

function isGiven(option: Option, command: Command): boolean {
  return command.getOptionValueSource(option.attributeName()) === "cli";
}
