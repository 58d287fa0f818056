// `admin gc` with no grace, which takes a blob whose row is yet to come for garbage.
import { setTimeout as sleep } from "node:timers/promises";

/** How the command fails in a fault: at its start, or later. */
const OUTAGE = /\b(DATA_UNUSABLE|SERVER_UNAVAILABLE)\b/;
const PAUSE_MS = 1000;

/** Gives the number of blobs that each finished gc removed. */
export async function keepCollecting(admin, ledger, signal) {
  const removals = [];
  while (!signal.aborted) {
    const outcome = await collect(admin, signal);
    if (outcome.status === 0) removals.push(JSON.parse(outcome.stdout).unreferenced.count);
    else if (!signal.aborted && !OUTAGE.test(outcome.stderr + outcome.stdout)) complain(ledger, outcome);
    await sleep(PAUSE_MS);
  }
  return removals;
}

/** With the faults over, gc must work, whatever they and earlier ones have left. */
export async function collectOnceMore(admin, ledger, signal) {
  const outcome = await collect(admin, signal);
  if (outcome.status !== 0) complain(ledger, outcome);
}

function collect(admin, signal) {
  return admin(["gc", "--grace", "0", "--json"], signal);
}

function complain(ledger, { status, stdout, stderr }) {
  ledger.complain("gc", `admin gc ended with ${status}: ${stdout}${stderr}`);
}
