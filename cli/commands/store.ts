import type { Command } from "commander";
import { clientCommand, type ClientOptions, withRepository } from "../options/client.js";
import { formatSize, printResult, printWarning } from "../output.js";
import { cleanUpOnSignals } from "../stop-signal.js";

export function addStoreCommand(program: Command): void {
  const store = program.command("store").description("manage the content store in the home folder");
  clientCommand(store, "path").description("print the folder of the content store").action(path);
  clientCommand(store, "cache").description("print the folder and size of the build cache").action(cache);
  clientCommand(store, "verify").description("find changed content, and fetch it again").action(verify);
  clientCommand(store, "prune")
    .description("remove the build cache, and all that nothing uses and that can be fetched again")
    .action(prune);
}

async function path(options: ClientOptions): Promise<void> {
  const folder = await withRepository(options, ({ storePath }) => Promise.resolve(storePath));
  printResult(options, { path: folder }, folder);
}

async function cache(options: ClientOptions): Promise<void> {
  const usage = await withRepository(options, (repository) => repository.buildCacheUsage());
  printResult(options, usage, `${usage.path}: ${formatSize(usage.bytes)} of at most ${formatSize(usage.maxBytes)}`);
}

async function verify(options: ClientOptions): Promise<void> {
  const report = await withRepository(options, (repository) => repository.verifyStore());
  const lines = report.damaged.map(({ id, paths, restored }) => {
    const changed = `${paths.slice(0, 3).join(", ")}${paths.length > 3 ? ` and ${paths.length - 3} more` : ""}`;
    return `${id}: ${changed} had changed; ${restored ? "repaired" : "removed, and will be fetched when next used"}`;
  });
  const text = [...lines, `bundles checked: ${report.checked}, damaged: ${report.damaged.length}`];
  printResult(options, report, text);
  if (report.damaged.length > 0)
    printWarning("a project keeps its damaged files until you run `rookery install` in it");
}

async function prune(options: ClientOptions): Promise<void> {
  cleanUpOnSignals();
  const report = await withRepository(options, (repository) => repository.pruneStore());
  const text = `bundles removed: ${report.bundles}, folders: ${report.folders}, freed: ${formatSize(report.bytes)}`;
  printResult(options, report, text);
}
