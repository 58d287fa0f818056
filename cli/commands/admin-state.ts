import type { Command } from "commander";
import type { BlobFault } from "../../server/operations/checked-blob.js";
import type { Total } from "../../server/operations/tally.js";
import { formatSize, print, printJson, printNote } from "../output.js";
import { stateCommand, type StateOptions, stateSettings } from "../state-options.js";

/** These open a server's state themselves, whether or not it is running. */
export function addStateCommands(admin: Command): void {
  stateCommand(admin, "verify").description("check every tarball against the catalog").action(verify);
}

async function verify(options: StateOptions): Promise<void> {
  const { verifyState } = await import("../../server/operations/verify.js");
  const result = await verifyState(await stateSettings(options), { onWait });
  const { checked, faults, unreferenced } = result;
  const summary = `checked: ${formatTotal(checked)}, faults: ${faults.length}, unreferenced: ${formatTotal(unreferenced)}`;
  report(options, result, summary);
}

function report({ json }: StateOptions, result: { readonly faults: readonly BlobFault[] }, summary: string): void {
  if (json) printJson(result);
  else print([...result.faults.map(formatFault), summary].join("\n"));
  if (result.faults.length > 0) process.exitCode = 1;
}

function formatFault({ id, source, integrity, problem }: BlobFault): string {
  return `${problem}: ${id}${source === "upstream" ? ", cached from the upstream" : ""} (${integrity})`;
}

function formatTotal({ count, bytes }: Total): string {
  return `${count} (${formatSize(bytes)})`;
}

function onWait(): void {
  printNote("Waiting for another gc, backup, restore or verify to end");
}
