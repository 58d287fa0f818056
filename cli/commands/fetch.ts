import type { Command } from "commander";
import { tuneForShortWork } from "../engine-tuning.js";
import { clientCommand, withRepository } from "../options/client.js";
import { addShippingOptions, type ShippingFlags, shippingOptionsOf } from "../options/shipping.js";
import { printResult, printWarning } from "../output.js";
import { withProgress } from "../progress.js";
import { untilStopped } from "../stop-signal.js";

export function addFetchCommand(program: Command): void {
  addShippingOptions(clientCommand(program, "fetch"), "leave out devDependencies")
    .description("fill the store from rookery.lock alone, for a later install with --offline")
    .action(fetchLocked);
}

async function fetchLocked(flags: ShippingFlags): Promise<void> {
  tuneForShortWork();
  const report = await withRepository(flags, (repository) =>
    untilStopped((signal) =>
      withProgress((onProgress) => repository.fetch({ ...shippingOptionsOf(flags), onProgress, signal })),
    ),
  );
  if (!report) return;
  const { bundles, fetched, deferred, warnings } = report;
  printResult(flags, report, [
    `Fetched ${fetched} of ${bundles} ${bundles === 1 ? "bundle" : "bundles"}${fetched < bundles ? "; the store had the rest" : ""}`,
    ...(deferred.length > 0 ? [`The install will need ${deferred.join(", ")}`] : []),
  ]);
  for (const line of warnings) printWarning(line);
}
