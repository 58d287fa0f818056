import { type Command, Option } from "commander";
import type { AffectedReport } from "../../server/incidents/affected.js";
import { SEVERITIES } from "../../storage/advisories/severity.js";
import { clientCommand, type ClientOptions } from "../options/client.js";
import { printResult, printWarning } from "../output.js";
import { formatAffected, warningsOf } from "./affected-report.js";
import { change, list, open } from "./requests.js";

const SPEC_HELP = "a name or a wildcard, with any range, as left-pad, @acme/* or colors@>1.4.0";

export function addIncidentCommands(admin: Command): void {
  addBlockCommands(admin.command("block").description("stop serving some versions, at once"));
  clientCommand(admin, "affected")
    .description("list the bundles published here that can reach some versions, and who downloaded those")
    .argument("<spec>", SPEC_HELP)
    .action(async (spec: string, options: ClientOptions) => {
      const report = (await (await open(options)).read(["affected"], { spec })) as unknown as AffectedReport;
      printResult(options, report, formatAffected(report));
      for (const warning of warningsOf(report)) printWarning(warning);
      if (report.outages.some(({ unknown }) => unknown.length > 0)) process.exitCode = 1;
    });
  addAdvisoryCommands(
    admin.command("advisory").description("manage this server's own advisories, which audits report"),
  );
}

function addBlockCommands(block: Command): void {
  clientCommand(block, "add")
    .description("block versions, be they published here or an upstream's")
    .argument("<spec>", SPEC_HELP)
    .requiredOption("--reason <text>", "what clients are told")
    .action((spec: string, options: ClientOptions & { reason: string }) =>
      change(options, `Blocked ${spec}`, "post", ["blocks"], { spec, reason: options.reason }),
    );
  clientCommand(block, "list")
    .description("list the blocks, the newest first")
    .action(list("blocks", ["spec", "user", "created", "reason"]));
  clientCommand(block, "remove")
    .description("lift a block")
    .argument("<spec>", "as it was added")
    .action((spec: string, options: ClientOptions) =>
      change(options, `Removed the block ${spec}`, "delete", ["blocks", spec]),
    );
}

function addAdvisoryCommands(advisory: Command): void {
  clientCommand(advisory, "add")
    .description("have every client's audit report some versions")
    .argument("<spec>", SPEC_HELP)
    .addOption(new Option("--severity <level>", "how grave it is").choices(SEVERITIES).makeOptionMandatory())
    .requiredOption("--title <text>", "what is wrong")
    .option("--url <url>", "where to read more (default: the bundle's page)")
    .action(async (spec: string, options: ClientOptions & { severity: string; title: string; url?: string }) => {
      const { severity, title, url } = options;
      const added = await (await open(options)).change("post", ["advisories"], { spec, severity, title, url });
      printResult(options, added, `Audits now report ${spec}, as the advisory ${String(added.id)}`);
    });
  clientCommand(advisory, "list")
    .description("list the advisories, the newest first")
    .action(list("advisories", ["id", "spec", "severity", "created", "title", "url"]));
  clientCommand(advisory, "remove")
    .description("withdraw an advisory, or all those of a spec")
    .argument("<spec>", "as it was added, or an advisory's id")
    .action((spec: string, options: ClientOptions) =>
      change(options, `Audits no longer report ${spec}`, "delete", ["advisories", spec]),
    );
}
