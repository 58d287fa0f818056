import { setTimeout as sleep } from "node:timers/promises";
import { checkBlocks, checkServers, checkVerify, recovers } from "./checks.js";
import { collectOnceMore, keepCollecting } from "./collector.js";
import { allFinished, startCluster } from "./deployments.js";
import { openDisk } from "./disk.js";
import { FAULTS } from "./faults.js";
import { Ledger } from "./ledger.js";
import { Receiver } from "./receiver.js";
import { withScope } from "./scope.js";
import { Workload, Writer } from "./writers.js";

const WRITERS = 6;

/** Takes an empty deployment through these kinds of fault, and checks what it holds in the end. */
export function runRound({ deployment, services, kinds, dice, main, mount, signal }) {
  return withScope(async (scope) => {
    const ledger = new Ledger();
    const disk = await openDisk(scope, { mount });
    console.log(`  The disk is ${disk.description}`);
    const state = await deployment.newState(services, disk);
    const faultsOver = new AbortController();
    const receiver = await Receiver.start(scope, dice.fork("receiver"), faultsOver.signal);
    const { servers, launch, admin } = await startCluster(scope, { deployment, main, disk, state, ledger });
    await receiver.subscribe(servers[0]);
    const workload = new Workload(servers, ledger);
    const newWriter = (label) => new Writer(workload, dice.fork(label));

    const working = allFinished([
      ...Array.from({ length: WRITERS }, (_, at) => newWriter(at).keepWriting(faultsOver.signal)),
      newWriter("blocks").keepBlocking(faultsOver.signal),
      newWriter("large").keepPublishingLarge(faultsOver.signal),
    ]);
    const collecting = keepCollecting(admin, ledger, faultsOver.signal);
    const verify = () => checkVerify(admin, ledger, signal);
    const parts = { ...services, servers, disk, launch, ledger, verify };
    const targets = { ...parts, writer: newWriter("faults"), dice: dice.fork("timing") };
    const striking = strike(kinds, targets, ledger, signal).finally(() => faultsOver.abort());
    const [strikes, removals] = await allFinished([striking, collecting, working]);

    await collectOnceMore(admin, ledger, signal);
    await checkBlocks(servers, ledger, newWriter("checks"));
    await checkServers(servers, ledger, receiver, signal);
    await verify();
    const logs = servers.flatMap(({ label, log }) => log.map((line) => `${label}: ${line}`));
    return { writes: ledger.writes, problems: ledger.problems, strikes, removals, logs, deliveries: [receiver.tally] };
  });
}

async function strike(kinds, targets, ledger, signal) {
  const { servers, writer, dice } = targets;
  const strikes = [];
  for (const kind of kinds) {
    await sleep(dice.between(300, 900), undefined, { signal });
    const before = ledger.interrupted;
    await FAULTS[kind](targets);
    const recovered = await allFinished(servers.map((server) => recovers(server, writer, signal)));
    strikes.push({ kind, interrupted: ledger.interrupted - before });
    const stuck = servers.filter((_, at) => !recovered[at]);
    for (const { label } of stuck) ledger.complain("no recovery", `${label} did not recover from "${kind}"`);
    if (stuck.length > 0) break;
  }
  return strikes;
}
