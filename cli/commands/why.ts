import type { Command } from "commander";
import { codeOf } from "../../bundle/errors.js";
import type { ExplainedNode, Repository, WhyReport } from "../../repository/index.js";
import { withRepository } from "../options/client.js";
import { filterOptionsOf } from "../options/members.js";
import {
  projectCommand,
  type ProjectFlags,
  projectOptionsOf,
  resolveOptionsOf,
  resolveSpecs,
} from "../options/resolve.js";
import { print, printJson, printResult, printWarning } from "../output.js";
import { withProgress } from "../progress.js";

interface Options extends ProjectFlags {
  readonly resolve?: boolean;
}

export function addWhyCommand(program: Command): void {
  projectCommand(program, "why")
    .description("show each path to a bundle in the graph, and why it is not newer")
    .argument("<name>", "such as acme.api or acme.api@1.2.0")
    .argument("[spec...]", "what to resolve (default: the project in the working folder)")
    .option("--resolve", "ask the storages what is newer, instead of answering from the lock")
    .action(why);
}

function why(name: string, specs: string[], flags: Options): Promise<void> {
  return withRepository(flags, async (repository) => {
    const report = specs.length > 0 || asksForResolution(flags) ? undefined : await fromLock(repository, name, flags);
    await (report ? printFromLock(report, flags) : printFromResolution(repository, name, specs, flags));
  });
}

function asksForResolution(flags: Options): boolean {
  const { platform = {}, ...others } = resolveOptionsOf(flags);
  return Object.values({ resolve: flags.resolve, ...platform, ...others }).some((value) => value !== undefined);
}

/** Undefined where there is no lock to answer from. */
function fromLock(repository: Repository, name: string, flags: Options): Promise<WhyReport | undefined> {
  return repository.why(name, filterOptionsOf(flags)).catch((error: unknown) => {
    if (codeOf(error) === "LOCK_OUTDATED") return undefined;
    throw error;
  });
}

async function printFromLock(report: WhyReport, flags: Options): Promise<void> {
  const { formatExplanation } = await import("../../resolver/explain/why.js");
  const format = (node: ExplainedNode): string =>
    formatExplanation(
      node,
      node.listing === "cached" ? "The cached listing has no newer release. --resolve asks the storages." : undefined,
    );
  printResult(flags, report, report.nodes.map(format).join("\n\n").split("\n"));
  for (const line of report.warnings) printWarning(line);
}

async function printFromResolution(
  repository: Repository,
  name: string,
  specs: string[],
  flags: Options,
): Promise<void> {
  const { formatWhy, whyToJson } = await import("../../resolver/explain/why.js");
  const resolution = await withProgress((onProgress) =>
    resolveSpecs(repository, specs, { ...projectOptionsOf(flags), onProgress, unaided: true }),
  );
  if (flags.json) printJson({ name, nodes: whyToJson(resolution, name) });
  else print(formatWhy(resolution, name).split("\n"));
}
