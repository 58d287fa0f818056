import type { Command } from "commander";
import type { RetentionReport } from "../../server/rules/retention.js";
import { clientCommand, type ClientOptions } from "../options/client.js";
import { addNames, wholeNumberFrom } from "../options/parsers.js";
import { printResult } from "../output.js";
import { change, list, open } from "./requests.js";

interface RuleOptions extends ClientOptions {
  readonly allow?: readonly string[];
  readonly warn?: boolean;
}

interface RetentionOptions extends ClientOptions {
  readonly prereleases?: number;
  readonly releases?: number;
  readonly days?: number;
}

export function addRuleCommands(admin: Command): void {
  const rule = admin.command("rule").description("set rules for what is published");
  clientCommand(rule, "add <target> <rule>")
    .description(
      "set a rule for a name, a @scope or '*': licenses, no-install-scripts, no-secrets, trusted-publisher or resolvable",
    )
    .option("--allow <list>", "the licences, the files with secrets, or the missing dependencies that pass", addNames)
    .option("--warn", "publish all the same, and tell the publisher and the audit log")
    .action((target: string, name: string, options: RuleOptions) => {
      const done = `Set the rule ${name} for ${target}: a publish that breaks it ${options.warn ? "gets a warning" : "is refused"}`;
      const terms = { mode: options.warn ? "warn" : "refuse", allow: options.allow };
      return change(options, done, "put", ["rules", target, name], terms);
    });
  clientCommand(rule, "list")
    .description("list the rules")
    .action(list("rules", ["target", "rule", "mode", "allow"]));
  clientCommand(rule, "remove <target> <rule>")
    .description("remove a rule")
    .action((target: string, name: string, options: ClientOptions) =>
      change(options, `Removed the rule ${name} for ${target}`, "delete", ["rules", target, name]),
    );
}

export function addRetentionCommands(admin: Command): void {
  const retention = admin.command("retention").description("unpublish old versions that nothing here needs");
  clientCommand(retention, "add <target>")
    .description("say how many versions stay of a name, of each name in a @scope, or of '*'")
    .option("--prereleases <count>", "keep the last so many prereleases (default: all)", wholeNumberFrom(0))
    .option("--releases <count>", "keep the last so many releases (default: all)", wholeNumberFrom(0))
    .option("--days <count>", "also keep whatever was published in the last so many days", wholeNumberFrom(0))
    .action((target: string, options: RetentionOptions) => {
      const { prereleases, releases, days } = options;
      const done = `Set the retention for ${target}. Nothing is taken until: rookery admin retention run`;
      return change(options, done, "put", ["retention", target], { prereleases, releases, days });
    });
  clientCommand(retention, "list")
    .description("list what stays")
    .action(list("retention", ["target", "prereleases", "releases", "days"]));
  clientCommand(retention, "remove <target>")
    .description("remove a target's retention")
    .action((target: string, options: ClientOptions) =>
      change(options, `Removed the retention for ${target}`, "delete", ["retention", target]),
    );
  clientCommand(retention, "run [target]")
    .description("unpublish what is beyond its retention, unless it is tagged or needed; it never runs by itself")
    .option("--dry-run", "say what would go, and take nothing")
    .action(async (target: string | undefined, options: ClientOptions & { readonly dryRun?: boolean }) => {
      const report = await (await open(options)).change("post", ["retention-runs"], { target, dryRun: options.dryRun });
      printResult(options, report, describeRun(report));
    });
}

function describeRun({ dryRun, removed = [], spared = [] }: Partial<RetentionReport>): string[] {
  const verb = dryRun ? "would unpublish" : "unpublished";
  return [
    ...spared.map(({ id, reason }) => `kept ${id}: ${reason}`),
    ...removed.map((id) => `${verb} ${id}`),
    `${removed.length} ${dryRun ? "to unpublish" : "unpublished"}, ${spared.length} kept as tagged or needed`,
  ];
}
