import { type Command, Option } from "commander";
import { withRepository } from "../options/client.js";
import { printJson } from "../output.js";
import { withProgress } from "../progress.js";
import { reportCommand, type ReportFlags, reportOptionsOf } from "../reports/flags.js";

export function addSbomCommand(program: Command): void {
  reportCommand(program, "sbom")
    .description("print the locked bundles as a CycloneDX 1.6 document")
    .addOption(new Option("--sbom-format <format>", "npm's flag; there is one format").choices(["cyclonedx"]))
    .action(sbom);
}

async function sbom(flags: ReportFlags): Promise<void> {
  const document = await withRepository(flags, (repository) =>
    withProgress((onProgress) => repository.sbom({ ...reportOptionsOf(flags), onProgress })),
  );
  printJson(document);
}
